"""Mainsight's words for materials, damage, causes and work done."""

DAMAGES = (
    "collapse", "rupture", "circumferential_break", "crack", "pinhole", "hydrant", "valve",
    "service_connection", "joint", "fitting", "corrosion", "blockage", "other",
)  # fmt: skip
REPAIRS = (
    "pipe_replaced", "hydrant_replaced", "valve_replaced", "fitting_replaced", "valve_overhauled", "relined",
    "hydrant_repaired", "valve_repaired", "joint_repair", "weld", "clamp", "cleared", "other",
)  # fmt: skip
CAUSES = (
    "third_party", "vandalism", "grease", "roots", "debris", "blockage", "corrosion", "frost", "pressure",
    "ground_movement", "traffic", "poor_installation", "material_defect", "age", "structural", "infiltration",
    "capacity", "power_failure", "equipment", "human_error", "other",
)  # fmt: skip
