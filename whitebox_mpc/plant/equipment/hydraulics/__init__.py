"""How sources of heat meet demands."""

from whitebox_mpc.plant.equipment.hydraulics.part import (
    Compressor,
    Demand,
    HeatRequest,
    HeatSource,
    WaterStore,
    flow_kg_h,
)

__all__ = ["Compressor", "Demand", "HeatRequest", "HeatSource", "WaterStore", "flow_kg_h"]
