"""The takes that `benchmarks.render_takes` makes: their motion, their room and their cameras."""
