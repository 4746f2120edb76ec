"""Random expressions, made of the muscle groups that people move together."""

import numpy as np

from posewright.scene.face.controls import SHAPE, SIDES

# How often each gesture is chosen, and its weights at full strength. A name without a side is both sides.
Gestures = list[tuple[float, dict[str, float]]]
_MOUTH: Gestures = [
    (2.0, {"mouthSmile": 0.9, "cheekSquint": 0.35, "mouthDimple": 0.15}),
    (2.5, {"mouthSmile": 0.85, "cheekSquint": 0.4, "mouthUpperUp": 0.45, "mouthLowerDown": 0.65, "jawOpen": 0.08}),
    (2.5, {"jawOpen": 0.85, "mouthLowerDown": 0.2}),
    (1.5, {"jawOpen": 0.25, "mouthLowerDown": 0.7, "mouthUpperUp": 0.4, "mouthStretch": 0.2}),
    (2.2, {"mouthPucker": 1.0, "mouthFunnel": 0.15}),
    (1.2, {"mouthFunnel": 0.8, "mouthPucker": 0.45, "jawOpen": 0.18}),
    (1.0, {"mouthFrown": 0.95, "mouthShrugLower": 0.6, "mouthShrugUpper": 0.25}),
    (0.6, {"mouthStretch": 0.9, "mouthLowerDown": 0.5, "mouthFrown": 0.2}),
    (0.5, {"mouthPress": 0.7, "mouthDimple": 0.4}),
    (0.6, {"mouthRollLower": 0.7, "mouthRollUpper": 0.6}),
    (0.4, {"noseSneer": 0.9, "mouthUpperUp": 0.7}),
    (0.5, {"mouthLeft": 0.95}),
    (0.5, {"mouthRight": 0.95}),
    (0.25, {"jawLeft": 1.0, "jawOpen": 0.15}),
    (0.25, {"jawRight": 1.0, "jawOpen": 0.15}),
    (0.15, {"jawForward": 0.9}),
    (0.3, {"cheekPuff": 0.9, "mouthPucker": 0.2}),
    (0.2, {"jawOpen": 0.3, "mouthClose": 0.3}),
]
_BROWS: Gestures = [
    (3.0, {"browInnerUp": 1.0, "browOuterUp": 1.0}),
    (0.8, {"browInnerUp": 1.0}),
    (0.5, {"browOuterUp": 1.0}),
    (3.0, {"browDown": 1.0}),
]


def random_expression(random: np.random.Generator) -> np.ndarray:
    """Weights (52,)."""
    weights = np.zeros(len(SHAPE))
    for gestures, chance, strength in ((_MOUTH, 0.88, 1.0), (_MOUTH, 0.35, 0.6), (_BROWS, 0.6, 1.0)):
        if random.random() < chance:
            odds = np.array([odds for odds, _ in gestures])
            gesture = gestures[random.choice(len(gestures), p=odds / odds.sum())][1]
            _add(weights, gesture, strength * random.uniform(0.1, 1.1), random)
    if weights[SHAPE["mouthSmileLeft"]] > 0.3 and random.random() < 0.85:  # few smile and scowl at once
        weights[[SHAPE["browDown" + side] for side in SIDES]] = 0
    weights[SHAPE["mouthClose"]] = min(weights[SHAPE["mouthClose"]], weights[SHAPE["jawOpen"]])

    lids = random.random()
    if lids < 0.33:
        shut = random.uniform(0.1, 1.4)
        for side in SIDES if random.random() < 0.8 else [SIDES[random.integers(2)]]:
            weights[SHAPE["eyeBlink" + side]] = shut
    elif lids < 0.48:
        _add(weights, {"eyeWide": 1.0}, random.uniform(0.2, 1), random)
    elif lids < 0.63 or weights[SHAPE["cheekSquintLeft"]] > 0.2:
        _add(weights, {"eyeSquint": 1.0}, random.uniform(0.1, 0.9), random)
    left, up = random.normal(0, (0.55, 0.45)) * (random.random() < 0.8)
    for side, outwards in zip(SIDES, (left, -left)):
        looks = {"Out": outwards, "In": -outwards, "Up": up, "Down": -up}
        for name, amount in looks.items():
            weights[SHAPE[f"eyeLook{name}{side}"]] = amount
    return weights.clip(0, 1)


def _add(weights: np.ndarray, gesture: dict[str, float], strength: float, random: np.random.Generator) -> None:
    sides = np.ones(2)
    sides[random.integers(2)] = random.uniform(0, 0.6) if random.random() < 0.12 else random.uniform(0.9, 1)
    for rank, (name, weight) in enumerate(gesture.items()):
        amount = strength * weight * (random.uniform(0.4, 1.4) if rank else 1.0)
        if name in SHAPE:
            weights[SHAPE[name]] += amount
        else:
            weights[[SHAPE[name + side] for side in SIDES]] += amount * sides
