"""Runs a live radar, and acts on its tracks. Give a Pluto's URI to use one instead of the simulator."""

import sys

import gdss_radar

NEAR_M = 100


def main(radio="sim", duration_s=60):
    settings = gdss_radar.load_settings("field", overrides={"detector.pulses": 1024})
    with gdss_radar.Radar(settings, radio, topics=["tracks"], duration_s=duration_s) as radar:
        for message in radar:
            for track in message.tracks:
                if track.range_m < NEAR_M and track.velocity_mps < 0:
                    print(f"track {track.id} is {track.range_m:.0f} m away and coming nearer: lights on")
                    return
    print("no one came")


if __name__ == "__main__":
    main(*sys.argv[1:2])
