"""The sliding window decoder, from SIMD lanes up: lanes, odds, trellis, bcjr, window, schedules, sliding."""
