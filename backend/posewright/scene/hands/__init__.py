"""Fingers and wrists: read from the hand network's landmarks, or synthesized from the arms' motion."""

from posewright.scene.hands.synthesis import synthesize_hands

__all__ = ["synthesize_hands"]
