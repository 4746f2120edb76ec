"""Fingers and wrists: read from the hand network's landmarks, or synthesized from the arms' motion."""

from posewright.solving.hands.stages import CausalHands, solve_hands
from posewright.solving.hands.synthesis import synthesize_hands

__all__ = ["CausalHands", "solve_hands", "synthesize_hands"]
