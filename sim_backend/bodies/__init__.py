"""Each kind of reflector, as parts that move about its middle."""

from collections.abc import Callable

import numpy as np

from sim_backend.bodies.body import Body, Point
from sim_backend.bodies.car import Car
from sim_backend.bodies.fan import Fan
from sim_backend.bodies.person import Person
from sim_backend.bodies.tree import Tree
from sim_backend.target import Target


def make_body(target: Target, wind_mps: float, random: np.random.Generator) -> Body:
    makers: dict[str, Callable[[], Body]] = {
        "point": lambda: Point(target.speed_mps),
        "person": lambda: Person(target, random),
        "car": lambda: Car(target.speed_mps, random),
        "fan": lambda: Fan(target.turns_per_s, target.tip_mps, random),
        "tree": lambda: Tree(wind_mps, random),
    }
    return makers[target.kind]()
