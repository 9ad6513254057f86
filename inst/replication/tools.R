# Shared by the replication scripts. Each is run as
#   Rscript inst/replication/<script>.R [<samples>] [<part> ...]
# The environment variable MC_CORES sets the number of processes.

library(semicausal)
options(semicausal.threads = 1, width = 160)

arguments <- commandArgs(trailingOnly = TRUE)
is_count <- grepl("^[0-9]+$", arguments)

sample_count <- function(default) {
  if (any(is_count)) as.integer(arguments[is_count][1]) else default
}

# Runs `code` if the command line names this part, or names none.
part <- function(name, code) {
  if (name %in% arguments || all(is_count)) {
    cat("\n== ", name, " ==\n", sep = "")
    eval(substitute(code), new.env(parent = parent.frame()))
  }
  invisible()
}

# Stacks the data frames that `fun` gives for each combination of the dots.
over <- function(fun, ...) {
  cells <- expand.grid(..., stringsAsFactors = FALSE)
  do.call(rbind, lapply(seq_len(nrow(cells)), function(k) {
    cbind(cells[k, , drop = FALSE], do.call(fun, as.list(cells[k, , drop = FALSE])), row.names = NULL)
  }))
}

show <- function(table, columns = names(table)) {
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], round, 3)
  print(table[columns], row.names = FALSE)
}

result_rows <- function(result) {
  if (inherits(result, "htest")) {
    result <- data.frame(term = "test", p.value = result$p.value)
  } else if (inherits(result, "semicausal_fit")) {
    result <- tidy(result)
  } else if (!is.data.frame(result)) {
    rows <- lapply(result, result_rows)
    for (name in names(rows)) {
      terms <- rows[[name]]$term
      rows[[name]]$term <- if (length(terms) == 1) name else paste(name, terms)
    }
    return(do.call(rbind, unname(rows)))
  }
  columns <- c("estimate", "std.error", "conf.low", "conf.high", "p.value", "truth")
  result[setdiff(columns, names(result))] <- NA_real_
  result[c("term", columns)]
}

# Bias, RMSE, coverage and rejection rates of `estimate(generate())`.
monte_carlo <- function(generate, estimate, truth = NA, samples = 1000, seed = 1) {
  set.seed(seed)
  results <- parallel::mclapply(sample.int(.Machine$integer.max, samples), function(own) {
    set.seed(own)
    tryCatch(
      result_rows(suppressMessages(suppressWarnings(estimate(generate())))),
      semicausal_error = function(e) NULL
    )
  })
  rows <- do.call(rbind, results)
  terms <- unique(rows$term)
  rows$truth <- rep_len(truth, length(terms))[match(rows$term, terms)]
  do.call(rbind, lapply(terms, function(term) {
    r <- rows[rows$term == term, ]
    error <- r$estimate - r$truth
    data.frame(
      term,
      samples = nrow(r), bias = mean(error), rmse = sqrt(mean(error^2)),
      median_error = stats::median(abs(error)), std_error = mean(r$std.error),
      coverage = mean(r$conf.low <= r$truth & r$truth <= r$conf.high),
      length = mean(r$conf.high - r$conf.low), rejection = mean(r$p.value <= 0.05)
    )
  }))
}
