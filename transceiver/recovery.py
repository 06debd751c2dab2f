"""To write a recovery scheme of your own, subclass `Policy`, and give the class or an instance as `recovery=`."""

from .protocol.recovery.policy import Deliver, HoldBack, JudgedBlock, Policy, Repair, Restart

__all__ = ["Deliver", "HoldBack", "JudgedBlock", "Policy", "Repair", "Restart"]
