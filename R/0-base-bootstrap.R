# A bootstrap's cost may be overstated by this factor. Where that leaves a doubt, its measured pace decides.
rough_cost <- 6

# Runs `fun(..., seed, first, count, run)`, which computes the draws first + 1 to
# first + count and gives a value or a row for each. `options` has the number of
# `draws`, the `seed` and the `run`, and `seconds` is a rough cost on one thread.
bootstrap_draws <- function(fun, options, seconds, ...) {
  run <- with_progress(options$run, "Bootstrap", options$draws)
  seconds <- seconds / max(1, count_workers())
  if (is_long_wait(NULL, job_seconds(seconds, run) / rough_cost)) announce_long_job("The bootstrap", seconds, run)
  # Draws share work in batches that divide 32, which a chunk must not split.
  chunks <- in_chunks(fun, options$draws, 32, run, ..., stream_seed(options$seed))
  do.call(if (is.matrix(chunks[[1]])) rbind else c, chunks)
}

# The sample counts as one of the draws, so a p-value is never zero.
bootstrap_p_value <- function(statistic, draws) (1 + sum(draws >= statistic * (1 - 1e-12))) / (1 + length(draws))

# The smallest value that has a p-value above 1 - level.
critical_value <- function(draws, level) {
  sort(draws)[min(length(draws), ceiling(level * (length(draws) + 1) - 1e-9))]
}

# Up to the share `expected` of the draws may fail without a warning. The printout counts them.
usable_draws <- function(draws, reason, expected = 0) {
  usable <- is.finite(rowSums(draws))
  if (sum(usable) < max(2, nrow(draws) / 2)) {
    abort(
      "{sum(!usable)} of {nrow(draws)} bootstrap draws failed, because {reason}.",
      "The sample is too thin for this bootstrap.",
      .class = "bootstrap"
    )
  }
  if (mean(!usable) > expected) {
    warn("Discarded {sum(!usable)} of {nrow(draws)} bootstrap draws, because {reason}.", .class = "bootstrap")
  }
  usable
}
