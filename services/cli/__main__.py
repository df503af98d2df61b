from sai_services.cli.main import main

main()
