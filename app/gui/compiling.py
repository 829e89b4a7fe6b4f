"""Knowing when the picture is held up by the compiler. Each tracker and chip compiles when it is first chosen."""

from ..compile_notice import on_first_compile


class CompileWatch:
    """`notice` is what to tell the user, from when compiling starts until `frames_flow`; otherwise empty."""

    def __init__(self) -> None:
        self.notice = ""
        self._listening = False

    def listen(self) -> None:
        """This imports numba, so the first call belongs on a worker's thread."""
        if not self._listening:
            self._listening = True
            on_first_compile(self._started)

    def frames_flow(self) -> None:
        if self.notice:
            self.notice = ""
            self.listen()

    def _started(self, notice: str) -> None:
        self._listening, self.notice = False, notice


COMPILER = CompileWatch()  # one, as the process has one compiler
