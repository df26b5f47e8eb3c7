"""`gdss-radar plan`."""

from pathlib import Path

import click

from gdss_radar.cli import options
from gdss_radar.messages import encode


@click.command()
@click.option("--rcs", "rcs_m2", type=options.PositiveNumber(1e12), default=1.0, metavar="M2", help="Of the target.")
@click.option("--format", "output", type=click.Choice(["table", "json"]), default="table")
@options.with_settings
@options.with_message("The radar sends this file.")
def plan(sources: options.Sources, rcs_m2: float, output: str) -> None:
    """Show what these settings give: resolution, limits, frame rate and reach."""
    from gdss_radar.station.plan import DETECTION_PROBABILITY, make_plan
    from gdss_radar.station.recording_room import recording_cost

    settings = sources.load()
    result = make_plan(settings, rcs_m2)
    if output == "json":
        print(encode(result).decode())
        return
    chosen = ", as auto_level would set them" if settings.radio.auto_level else ""
    rows = {
        "mode": f"{result.mode}, {result.capture}",
        "occupied band": "{:.1f} to {:.1f} MHz".format(*(edge_hz / 1e6 for edge_hz in result.occupied_band_hz)),
        "range resolution": f"{result.range_resolution_m:.1f} m",
        "velocity resolution": f"{result.velocity_resolution_mps:.2f} m/s",
        "blind range": f"{result.blind_range_m:.1f} m",
        "blind speed": f"±{result.blind_speed_mps:.2f} m/s",
        "unambiguous range": f"{result.unambiguous_range_m:.0f} m",
        "unambiguous speed": f"±{result.unambiguous_speed_mps:.0f} m/s",
        "frame length": f"{1000 * result.frame_s:.3g} ms",
        "frame rate": f"{'at most ' * (result.capture == 'burst')}{result.frame_rate_hz:.1f} /s",
        "link load": f"{result.link_load:.0%}",
        "gains": f"transmit {result.tx_gain_db:g} dB, receive {result.rx_gain_db:g} dB{chosen}",
        "peak EIRP": f"{result.peak_eirp_dbm:.0f} dBm",
        "noise figure": f"{result.noise_figure_db:.0f} dB",
        "interference": f"costs {result.interference_loss_db:.1f} dB",
        "leakage peak": f"{result.leakage_peak_dbfs:.0f} dBFS",
        "required SNR": f"{result.required_snr_db:.1f} dB",
        "reach": f"{result.reach_m:.0f} m for {rcs_m2:g} m², found in {DETECTION_PROBABILITY:.0%} of frames",
        "recording": recording_cost(settings, Path()),
    }
    if result.frame_rates_hz:
        rows["frame rate"] += " ({:.1f} with one receiver, {:.1f} with two)".format(*result.frame_rates_hz)
    if result.capture == "burst":
        rows["frame rate"] += (
            ". Opening each burst's buffer and reading the settings back add time; `doctor` measures it"
        )
    if result.unambiguous_bearing_deg:
        rows["unambiguous bearing"] = f"±{result.unambiguous_bearing_deg:.0f}°"
    if link := result.link:
        cost = (
            f"; sending costs the radar {link.radar_loss_db:.1f} dB, as its reach allows for"
            if link.radar_loss_db
            else ""
        )
        rows["data rate"] = (
            f"{link.data_rate_bps / 1e3:.0f} kb/s, in messages of up to {link.longest_message_bytes} bytes{cost}"
        )
        rows["link range"] = f"{link.range_m:.0f} m in free space, to a Pluto with the same antenna"
    for name, value in [*rows.items(), *(("warning", text) for text in result.warnings)]:
        print(f"{name:<21}{value}")
