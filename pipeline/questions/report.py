"""`command=report`: write a store's report again."""

from pipeline.config.request import Request
from pipeline.questions.question import Question, Takes
from pipeline.questions.table import kind_of_store


def _answer(request: Request) -> int:
    for file in kind_of_store(request.store).report(request.store, request.settings):
        print(f"Report:  {file}")
    return 0


QUESTION = Question(
    _answer, Takes.STORE, help=("Write a store's report again", "command=report store=my.zarr")
)
