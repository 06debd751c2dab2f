"""To write a decoding schedule of your own, subclass `Schedule`, and give the class or an instance as `schedule=`."""

from .decoder.schedule_interface import Extend, Schedule

__all__ = ["Extend", "Schedule"]
