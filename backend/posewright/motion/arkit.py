"""The names of ARKit's 52 face weights, in the order of a clip's `face_weights`."""

_PAIRED = (
    "browDown browOuterUp cheekSquint eyeBlink eyeLookDown eyeLookIn eyeLookOut eyeLookUp eyeSquint eyeWide jaw mouth "
    "mouthDimple mouthFrown mouthLowerDown mouthPress mouthSmile mouthStretch mouthUpperUp noseSneer"
)
_SINGLE = (
    "browInnerUp cheekPuff jawForward jawOpen mouthClose mouthFunnel mouthPucker mouthRollLower mouthRollUpper "
    "mouthShrugLower mouthShrugUpper tongueOut"
)

FACE_SHAPES: tuple[str, ...] = tuple(
    sorted([name + side for name in _PAIRED.split() for side in ("Left", "Right")] + _SINGLE.split())
)
