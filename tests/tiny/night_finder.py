import sklearn_sleepppg as sp
from tests.days import days

CHANGES = {"max_hours": 8}


def nights():
    return [days(("up", 6), ("sleep", 4))], None


def make():
    return sp.NightFinder()
