# The one-sided p-values of grf's rank-weighted test on the samples of gains.R. One half of the rows or clusters ranks
# the other.
#   Rscript inst/replication/gains-peers.R <file.csv> [<samples>]

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "trials.R"))
arguments <- commandArgs(trailingOnly = TRUE)

for (seed in seq_len(as.integer(c(arguments[-1], 300)[1]))) {
  for (k in seq_len(nrow(power_designs))) {
    set.seed(seed)
    data <- draw_trial(power_designs$shape[k], power_designs$clusters[k])
    trains <- data$id %in% sample(unique(data$id), length(unique(data$id)) / 2)
    forest <- function(rows) {
      grf::causal_forest(as.matrix(data[rows, 1:6]), data$y[rows], data$d[rows],
        clusters = if (power_designs$clusters[k] > 0) data$id[rows], num.threads = 1
      )
    }
    ranks <- stats::predict(forest(trains), as.matrix(data[!trains, 1:6]), num.threads = 1)$predictions
    rate <- suppressWarnings(grf::rank_average_treatment_effect(forest(!trains), ranks))
    cat(
      paste(k, seed, stats::pnorm(-rate$estimate / rate$std.err), sep = ","), "\n",
      file = arguments[1], append = TRUE
    )
  }
}
