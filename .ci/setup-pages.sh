# The pages are tested in Firefox too. Debian has no driver for it.
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends firefox-esr
conda geckodriver geckodriver
export PATH=$PWD/build/geckodriver/bin:$PATH
