#' A simulation study
#'
#' Applies an estimator to many simulated samples, and measures its bias, its
#' error and the coverage of its intervals. Each sample has its own seed, so the
#' results are the same in one process and on any `future::plan()`: see [semicausal].
#'
#' A sample in which `estimate` fails is left out, and a warning gives the count and
#' the first error. The samples that gave warnings are counted in a message.
#'
#' @inheritParams effect_kernel
#' @param generate A function without arguments that draws one sample, as with
#'   [simulate_design()].
#' @param estimate A function of a sample. It returns a fit that has a `tidy()` method,
#'   an `htest`, a data frame like `tidy()`'s, or a named list of these.
#' @param truth The true values: one for all terms, or one for each in order. The
#'   default takes them by name from the sample's attribute `"truth"`.
#' @param samples The number of samples.
#' @param alpha The level at which a p-value counts as a rejection.
#' @return A data frame with a row for each `term`: the `samples` that gave it, the
#'   `truth`, the `bias`, the `rmse`, the `coverage` of the fits' own intervals, and
#'   the `rejection` rate. These four have their Monte Carlo standard errors in
#'   `bias_se` and so on. `median_error` is the median absolute error, `std_error`
#'   the mean standard error and `length` the mean length of the intervals. What the
#'   results cannot give is `NA`. The data frame has the class `monte_carlo`, and its `plot()` shows one measure
#'   for each term with its 95% Monte Carlo interval. A dotted line marks a bias of 0, a coverage of 1 - `alpha`, or a
#'   rejection rate of `alpha`.
#' @examples
#' result <- monte_carlo(
#'   function() simulate_design("match", 200),
#'   function(data) effect_weight(y ~ treated | ., data, inference = "asymptotic"),
#'   samples = 100, seed = 1
#' )
#' result[c("term", "bias", "coverage", "coverage_se")]
#' # By chance, a few samples warn of poor overlap.
#' # An interval is sound if its coverage is within about two `coverage_se` of 0.95.
#' plot(result)
#' @export
monte_carlo <- function(generate, estimate, truth = NULL, samples = 1000, alpha = 0.05, seed = NULL) {
  if (!is.function(generate) || !is.function(estimate)) abort("`generate` and `estimate` must be functions.")
  if (!is.null(truth) && !is.numeric(truth)) abort("`truth` must be numbers, not {describe(truth)}.")
  samples <- check_count(samples, 2, 1e6)
  alpha <- check_number(alpha, 0, 1)
  seed <- stream_seed(check_seed(seed))
  seeds <- with_r_seed(seed, sample.int(.Machine$integer.max, samples))
  run <- with_progress(runtime(), "Samples", samples)
  results <- do.call(c, in_chunks(run_samples, samples, 1, run, generate, estimate, seeds))
  report_samples(results)

  rows <- do.call(rbind, lapply(results, `[[`, "rows"))
  terms <- unique(rownames(rows))
  if (!is.null(truth)) {
    if (!length(truth) %in% c(1, length(terms))) {
      abort("`truth` has {length(truth)} values, but there are {length(terms)} terms ({listing(terms)}).")
    }
    rows[, "truth"] <- rep_len(truth, length(terms))[match(rownames(rows), terms)]
  }
  measures <- lapply(terms, function(term) measure_term(rows[rownames(rows) == term, , drop = FALSE], alpha))
  structure(data.frame(term = terms, do.call(rbind, measures)), class = c("monte_carlo", "data.frame"), alpha = alpha)
}

# For each sample its `rows` or else its `error`, and its first `warning`.
run_samples <- function(generate, estimate, seeds, first, count, run) {
  saved <- options(semicausal.progress = FALSE, semicausal.threads = run$threads)
  on.exit(options(saved))
  lapply(first + seq_len(count), function(k) {
    run$progress(k - 1)
    with_r_seed(seeds[k], {
      data <- generate()
      warned <- NULL
      result <- withCallingHandlers(
        tryCatch(list(value = without_notes(estimate(data))), error = function(e) list(error = conditionMessage(e))),
        warning = function(w) {
          warned <<- warned %||% conditionMessage(w)
          tryInvokeRestart("muffleWarning")
        }
      )
      rows <- if (is.null(result$error)) result_rows(result$value, attr(data, "truth"))
      list(rows = rows, error = result$error, warning = warned)
    })
  })
}

report_samples <- function(results) {
  errors <- unlist(lapply(results, `[[`, "error"))
  warnings <- unlist(lapply(results, `[[`, "warning"))
  if (length(errors) == length(results)) {
    abort("`estimate` failed in every sample. The first error was: {errors[1]}", .class = "simulation")
  }
  if (length(errors) > 0) {
    warn(
      "Left out {length(errors)} of {length(results)} samples in",
      "which `estimate` failed. The first error was: {errors[1]}",
      .class = "simulation"
    )
  }
  if (length(warnings) > 0) {
    inform("{length(warnings)} of {length(results)} samples gave warnings. The first was: {warnings[1]}")
  }
}

# A matrix with a named row for each term.
result_rows <- function(result, truth) {
  if (is.list(result) && !is.object(result)) {
    if (length(result) == 0 || sum(nzchar(unique(names(result)))) < length(result)) {
      abort("A list from `estimate` needs a different name for each element.")
    }
    return(do.call(rbind, Map(function(part, name) {
      rows <- result_rows(part, truth)
      `rownames<-`(rows, if (nrow(rows) == 1) name else paste(name, rownames(rows)))
    }, result, names(result))))
  }
  table <- result_table(result)
  table$truth <- as.double(c(truth, NA))[match(table$term, names(truth))]
  columns <- c("estimate", "std.error", "conf.low", "conf.high", "p.value", "truth")
  values <- lapply(columns, function(name) rep_len(as.double(table[[name]] %||% NA), length(table$term)))
  matrix(unlist(values), ncol = 6, dimnames = list(table$term, columns))
}

result_table <- function(result) {
  if (inherits(result, "htest")) {
    ends <- result[["conf.int"]]
    return(list(term = "test", p.value = result$p.value, conf.low = ends[1], conf.high = ends[2]))
  }
  table <- if (is.object(result) && !is.data.frame(result)) tidy(result, conf.int = TRUE) else result
  if (!is.data.frame(table) || is.null(table[["term"]])) {
    abort("`estimate` must return a fit, a test, or a data frame with a column `term`, not {describe(result)}.")
  }
  as.list(table)
}

measure_term <- function(rows, alpha) {
  with_error <- function(values) c(mean(values), stats::sd(values) / sqrt(length(values)))
  truth <- rows[, "truth"]
  error <- rows[, "estimate"] - truth
  squares <- with_error(error^2)
  measures <- c(
    nrow(rows), mean(truth), with_error(error), sqrt(squares[1]), squares[2] / (2 * sqrt(max(squares[1], 1e-300))),
    with_error(rows[, "conf.low"] <= truth & truth <= rows[, "conf.high"]), with_error(rows[, "p.value"] <= alpha),
    stats::median(abs(error)), mean(rows[, "std.error"]), mean(rows[, "conf.high"] - rows[, "conf.low"])
  )
  paired <- paste0(rep(c("bias", "rmse", "coverage", "rejection"), each = 2), c("", "_se"))
  stats::setNames(measures, c("samples", "truth", paired, "median_error", "std_error", "length"))
}
