"""Unit conversions, material constants and the array type that every module shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

HOUR_S = 3600
DAY_S = 86400
DAY_H = 24
#: Commands change at most this often. Every plan block and horizon is a multiple of it.
BLOCK_S = 900
BLOCKS_PER_HOUR = HOUR_S // BLOCK_S
BLOCKS_PER_DAY = DAY_S // BLOCK_S

#: Stands for no limit. Unlike infinity, it can be multiplied by zero.
NO_LIMIT_W = 1e15
#: Kernels handle so many floats at once.
LANES = 8

KILO, MEGA = 1000.0, 1e6
KWH_PER_J = 1 / 3.6e6
ZERO_CELSIUS_K = 273.15

#: Water at 45 °C, the middle of a tank's range.
WATER_J_KGK = 4180.0
WATER_KG_M3 = 990.0
WATER_KWH_M3K = WATER_KG_M3 * WATER_J_KGK * KWH_PER_J
AIR_J_M3K = 1206.0
#: Of the Magnus formula over water, from the WMO's guide No. 8 (Sonntag 1990).
MAGNUS, MAGNUS_C = 17.62, 243.12
