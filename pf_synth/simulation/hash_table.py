"""A hash table for compiled loops. A slot holds a place in an array of distinct keys, or -1."""

import numpy as np
from numba.extending import register_jitable

_GOLDEN = -0x61C8864680B583EB  # 2^64 over the golden ratio, which spreads keys over the slots


@register_jitable
def hash_table(keys: np.ndarray, least_slots: int) -> np.ndarray:
    """Return the slots for some keys. They must outnumber all keys that will ever be added."""
    size = 4
    while size < least_slots:
        size *= 2
    slots = np.full(size, -1, np.int32)
    for place in range(len(keys)):
        slots[slot_of(slots, keys, keys[place])] = place
    return slots


@register_jitable
def slot_of(slots: np.ndarray, keys: np.ndarray, key: int) -> int:
    """Return the slot that holds a key's place, or the empty one that would."""
    last = len(slots) - 1
    slot = ((key ^ key >> 31) * _GOLDEN >> 36) & last
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & last
    return slot
