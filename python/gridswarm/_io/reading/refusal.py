"""One refusal for all that the files of a problem leave open."""

import re
from collections.abc import Callable
from typing import TypeVar

from gridswarm._base.errors import InputError
from gridswarm._io.reading.context import Context
from gridswarm._io.tables.choices import Choice, Refusal

T = TypeVar("T")

LAST_LINE = "\nTo go on, add"
_MOST_TRIALS = 8
# What stands in a remedy for something that only the user knows, and what a trial puts in its place.
_PLACEHOLDERS = {"HEADER": "100000", "PRICE": "1", "VALUE": "1", "NAME": "UTC", "MW": "0", "FILE": ""}
_PLACEHOLDER = re.compile(rf"({'|'.join(_PLACEHOLDERS)})(?: (?!\[).*)?")


def read_or_refuse(read: Callable[[Context], T], context: Context) -> T:
    """What `read` gives.

    If it needs to be told more, it is tried again with its own advice until it is content. So the user hears
    everything at once, with flags that are known to lead through.
    """
    choices = context.choices
    try:
        return read(context)
    except Refusal as refusal:
        if not refusal.remedy:
            raise
        faults, remedy = str(refusal).splitlines(), list(refusal.remedy)
    last = context
    for _ in range(_MOST_TRIALS):
        trial, known = context.trial(choices.with_more(map(_stand_in, remedy))), len(remedy)
        try:
            read(trial)
        except InputError as error:
            more = error.remedy if isinstance(error, Refusal) else ()
            remedy += [choice for choice in more if choice not in remedy]
            # What a stand-in figure provokes is no fault of the files.
            if len(remedy) > known or not (more or any(map(placeholder, remedy))):
                faults += str(error).splitlines()
        if len(trial.decided) >= len(last.decided):
            last = trial
        if len(remedy) == known:
            break
    raise Refusal(_message(faults, remedy, last), remedy) from None


def placeholder(choice: Choice) -> str | None:
    """The word in a remedy that the user must replace."""
    found = _PLACEHOLDER.fullmatch(choice.right)
    if found is None or choice.flag == "--where" or (choice.flag == "--column" and choice.right != "HEADER"):
        return None
    return found[1]


def _stand_in(choice: Choice) -> Choice:
    word = placeholder(choice)
    if word is None:
        return choice
    flag = "--set" if word == "HEADER" else choice.flag
    return Choice(flag, choice.left, choice.right.replace(word, _PLACEHOLDERS[word], 1))


def _message(faults: list[str], remedy: list[Choice], trial: Context) -> str:
    lines = list(dict.fromkeys([*faults, *trial.unread_sheets(), *trial.unread_files()]))
    if trial.decided:
        lines += ["The reading would then be:", *(f"  {reading.proposal()}" for reading in trial.decided)]
    for choice in remedy:
        if placeholder(choice) == "HEADER":
            lines = [line.replace(f"'--set {choice.left}'", "HEADER") for line in lines]
    asked = "\n".join(faults)
    if guesses := [
        one
        for one in remedy
        if not placeholder(one) and (f"{one} or " in asked or f"{one}, or " in asked or one.flag == "--where")
    ]:
        lines.append(
            f"Of several answers, the last line has the first, which is only a guess. "
            f"Check it: {' '.join(map(str, guesses))}"
        )
    words = list(dict.fromkeys(filter(None, map(placeholder, remedy))))
    own = f", with your own {' and '.join(words)}" if words else ""
    return "\n".join(lines) + f"{LAST_LINE}{own}: {' '.join(map(str, remedy))}"
