#!/usr/bin/env bash
# Each plant's controllers over 20 seeds, with parameters that the controllers have wrong.
# Usage: benchmarks/controllers/comparisons.sh FOLDER [flags of softplant campaign]
set -u
folder=$1
shift
flags=("$@")

compare() {
    local scenario=$1 ranges=()
    shift
    for range in "$@"; do ranges+=(--vary "parameters.$range"); done
    softplant campaign "$scenario" --out "$folder/$scenario" "${ranges[@]}" "${flags[@]}"
}

compare film-startup heat_transfer=15% mass_transfer=15%
compare purification-tracking jacket_conductance=15% steam_conductance=15% feeder_factor=5%
compare tablet-line excipient_fill=5% api_fill=5% auger_fill=5% die_fill=2%
compare lyo-temperature resistance_factor=15% shelf_heat_transfer=10%
compare strip-film transfer_factor=20% jump_ratio=5%
