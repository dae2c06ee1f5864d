"""The first tables."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alert_counts",
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("level", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("state", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("alerts", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("day", "kind", "level", "state"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "alert_samples",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("time_s", sa.Double(), autoincrement=False, nullable=False),
        sa.Column("utc_ms", sa.BigInteger()),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.Column("speed_mps", sa.Double()),
        sa.Column("gap_m", sa.Double()),
        sa.Column("ttc_s", sa.Double()),
        sa.Column("tlc_s", sa.Double()),
        sa.Column("pdrf_j", sa.Double()),
        sa.Column("ttr_risk", sa.Double()),
        sa.Column("perceived_risk", sa.Double()),
        sa.Column("p_departure", sa.Double()),
        sa.PrimaryKeyConstraint("unit", "run_id", "time_s"),
        sqlite_with_rowid=False,
    )
    op.create_index("alert_samples_by_age", "alert_samples", ["received_ms"])
    op.create_table(
        "alerts",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("at_ms", sa.BigInteger(), nullable=False),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.Column("is_estimated", sa.Boolean(), nullable=False),
        sa.Column("episode", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("lat_deg", sa.Double()),
        sa.Column("lon_deg", sa.Double()),
        sa.Column("mark", sa.Boolean()),
        sa.Column("marked_ms", sa.BigInteger()),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_index("alerts_by_episode", "alerts", ["episode", "unit"])
    op.create_index("alerts_by_id", "alerts", ["id", "unit"], unique=True)
    op.create_index("alerts_by_kind", "alerts", ["kind", "at_ms", "number", "state", "level"])
    op.create_index("alerts_by_run", "alerts", ["unit", "run_id", "time_s"])
    op.create_index("alerts_by_time", "alerts", ["at_ms", "number", "state", "level", "kind"])
    op.create_index("alerts_by_unit", "alerts", ["unit", "at_ms", "number", "state", "level", "kind"])
    op.create_index(
        "alerts_marked",
        "alerts",
        ["marked_ms"],
        sqlite_where=sa.text("marked_ms IS NOT NULL"),
        postgresql_where=sa.text("marked_ms IS NOT NULL"),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("worker", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", "worker"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "days",
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("warnings", sa.Integer(), nullable=False),
        sa.Column("cautions", sa.Integer(), nullable=False),
        sa.Column("faults", sa.Integer(), nullable=False),
        sa.Column("passages", sa.Integer(), nullable=False),
        sa.Column("warned", sa.Integer(), nullable=False),
        sa.Column("driven_s", sa.Double(), nullable=False),
        sa.Column("driven_m", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("day", "unit"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "documents",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("channel", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("at_ms", sa.BigInteger(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("unit", "channel"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fleet",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "passages",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("at_ms", sa.BigInteger(), nullable=False),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.Column("is_estimated", sa.Boolean(), nullable=False),
        sa.Column("vehicle_class", sa.Text(), nullable=False),
        sa.Column("road_state", sa.Text(), nullable=False),
        sa.Column("speed_mps", sa.Double(), nullable=False),
        sa.Column("wrong_way", sa.Boolean(), nullable=False),
        sa.Column("warned", sa.Boolean(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_index("passages_by_id", "passages", ["id", "unit"], unique=True)
    op.create_index("passages_by_run", "passages", ["unit", "run_id", "time_s"])
    op.create_index("passages_by_time", "passages", ["at_ms"])
    op.create_index(
        "passages_by_unit", "passages", ["unit", "at_ms", "number", "vehicle_class", "road_state"]
    )
    op.create_table(
        "runs",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("offset_ms", sa.BigInteger(), nullable=False),
        sa.Column("heard_ms", sa.BigInteger(), nullable=False),
        sa.Column("anchor_s", sa.Double(), nullable=False),
        sa.Column("driven_s", sa.Double(), nullable=False),
        sa.Column("driven_m", sa.Double(), nullable=False),
        sa.Column("is_exact", sa.Boolean(), nullable=False),
        sa.Column("has_estimates", sa.Boolean(), nullable=False),
        sa.Column("moved_ms", sa.BigInteger()),
        sa.PrimaryKeyConstraint("unit", "run_id"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "runs_moved",
        "runs",
        ["moved_ms"],
        sqlite_where=sa.text("moved_ms IS NOT NULL"),
        postgresql_where=sa.text("moved_ms IS NOT NULL"),
    )
    op.create_table(
        "samples",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("run_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("time_s", sa.Double(), autoincrement=False, nullable=False),
        sa.Column("utc_ms", sa.BigInteger()),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.Column("speed_mps", sa.Double()),
        sa.Column("gap_m", sa.Double()),
        sa.Column("ttc_s", sa.Double()),
        sa.Column("tlc_s", sa.Double()),
        sa.Column("pdrf_j", sa.Double()),
        sa.Column("ttr_risk", sa.Double()),
        sa.Column("perceived_risk", sa.Double()),
        sa.Column("p_departure", sa.Double()),
        sa.PrimaryKeyConstraint("unit", "run_id", "time_s"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "set_aside",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("excerpt", sa.Text(), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "speeds",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("vehicle_class", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("road_state", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("speed_bin", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("passages", sa.Integer(), nullable=False),
        sa.Column("warned", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("unit", "day", "vehicle_class", "road_state", "speed_bin"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "spots",
        sa.Column("scale", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lat_cell", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lon_cell", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("warnings", sa.Integer(), nullable=False),
        sa.Column("lat_sum_deg", sa.Double(), nullable=False),
        sa.Column("lon_sum_deg", sa.Double(), nullable=False),
        sa.Column("last_alert", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("scale", "lat_cell", "lon_cell", "day"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "trends",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("at_ms", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("speed_mps", sa.Double()),
        sa.Column("gap_m", sa.Double()),
        sa.Column("ttc_s", sa.Double()),
        sa.Column("tlc_s", sa.Double()),
        sa.Column("pdrf_j", sa.Double()),
        sa.Column("ttr_risk", sa.Double()),
        sa.Column("perceived_risk", sa.Double()),
        sa.Column("p_departure", sa.Double()),
        sa.PrimaryKeyConstraint("unit", "at_ms"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "units",
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("is_pole", sa.Boolean(), nullable=False),
        sa.Column("is_live", sa.Boolean(), nullable=False),
        sa.Column("heard_ms", sa.BigInteger(), nullable=False),
        sa.Column("rolled_ms", sa.BigInteger(), nullable=False),
        sa.Column("link", sa.Text()),
        sa.Column("run_id", sa.Text()),
        sa.Column("previous_run_id", sa.Text()),
        sa.Column("fault", sa.Text()),
        sa.Column("link_ms", sa.BigInteger()),
        sa.Column("link_utc_ms", sa.BigInteger()),
        sa.Column("telemetry_ms", sa.BigInteger()),
        sa.Column("faults", sa.Integer(), nullable=False),
        sa.Column("speed_mps", sa.Double()),
        sa.Column("lat_deg", sa.Double()),
        sa.Column("lon_deg", sa.Double()),
        sa.PrimaryKeyConstraint("unit"),
        sqlite_with_rowid=False,
    )
    op.bulk_insert(sa.table("fleet", sa.column("id")), [{"id": secrets.token_hex(4)}])
