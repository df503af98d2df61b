import subprocess

from tests.support.processes import SAI


class GtpClient:
    def __init__(self, command, **options):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            list(map(str, command)), stdin=pipe, stdout=pipe, text=True, **options
        )

    @classmethod
    def sai(cls, *arguments, **options):
        return cls([*SAI, "gtp", "--threads=1", *arguments], **options)

    def write(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()

    def line(self):
        return self.process.stdout.readline().rstrip("\n")

    def reply(self):
        return "\n".join(iter(self.line, "")).strip()

    def send(self, command):
        self.write(f"{command}\n")
        return self.reply()

    def ask(self, *commands):
        """Each must succeed. Returns the last one's text."""
        for command in commands:
            reply = self.send(command)
            assert reply.startswith("="), f"{command}: {reply}"
        return reply[1:].strip()

    def close(self):
        self.process.kill()
        self.process.communicate()
