#' Bounds on an effect in a trial with non-compliance
#'
#' With a random assignment that people may not follow, and no further assumption,
#' the average effect of taking the treatment is only bounded. These are the sharp
#' bounds of Balke and Pearl (1997) for a binary outcome.
#'
#' The interval covers both bounds. It inverts the marked likelihood test of section
#' 2.3.4 of Adusumilli (2018), and [set_test()] tests any interval or value. Each
#' bound is the extreme of eight terms, which the test replaces by a smooth extreme.
#' Where two terms nearly tie, the bootstrap is less accurate.
#'
#' A valid instrument satisfies the instrument inequality: for each treatment, the
#' sum over outcomes of the largest P(outcome, treatment | instrument) is at most 1.
#' If the data break it there is a warning, and the bounds may cross. Its p-value is
#' that of the worst of four one-sided z tests, times four.
#'
#' @inheritParams effect_kernel
#' @inheritParams interval_lm
#' @param formula `outcome ~ treatment | instrument`, each with two values.
#' @param counts A column of frequencies, if the rows are cells of a table.
#' @param smoothness The sharpness of the smooth extreme, which is off by at most
#'   about its inverse. The default is the sample size, and at least the thesis's 1,000.
#' @param centre Whether the cells' values are centred within each arm of the
#'   instrument, so that each bound is scaled by its own variance. Each cell then
#'   also gets half an observation, which guards against rare events and does not
#'   move the estimate. `FALSE` is the thesis's statistic, whose intervals are wider.
#' @return A fit for [bounds()] and its companions. `$table` has the counts, and
#'   `$instrument` the `sum` and `p.value` of the instrument inequality.
#' @references Balke, A. and Pearl, J. (1997). Bounds on treatment effects from
#'   studies with imperfect compliance. *Journal of the American Statistical
#'   Association*, 92, 1171-1176.
#' @examples
#' # The vitamin A trial of Sommer and Zeger (1991)
#' trial <- data.frame(
#'   assigned = c(0, 0, 1, 1, 1, 1), treated = c(0, 0, 0, 0, 1, 1), survived = 0:1,
#'   children = c(74, 11514, 34, 2385, 12, 9663)
#' )
#' fit <- effect_bounds(survived ~ treated | assigned, trial, counts = children, seed = 1)
#' summary(fit)
#' set_test(fit, 0.02, seed = 1)
#' @export
effect_bounds <- function(formula, data = NULL, counts = NULL, method = c("marked", "euclidean", "wald"),
                          smoothness = NULL, centre = TRUE, inference = c("bootstrap", "none"),
                          treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  check_support("effect_bounds", cluster)
  call <- match.call()
  level <- check_level(level)
  request <- inference_request(call, check_choice(inference), draws, seed, method = check_choice(method))
  counts <- substitute(counts)
  if (is.character(counts)) counts <- as.name(counts)
  extras <- list(counts = if (!is.null(counts)) stats::as.formula(base::call("~", counts), parent.frame()))
  frame <- read_frame(formula, data, substitute(subset), na.action, "outcome ~ treatment | instrument", extras)
  check_distinct_roles(frame)
  arms <- read_treatment(frame$parts[[2]], treated, least = 1)
  table <- compliance_table(frame, arms$treated)
  ends <- compliance_bounds(table)
  instrument <- instrument_inequality(table, names(frame$parts[[3]]))
  sizes <- apply(table, 2, sum)
  new_bounds_fit("effect_bounds", call, "Balke-Pearl bounds on the average treatment effect",
    request, level, runtime(threads), list(
    bounds = bounds_matrix(ends, "ATE"),
    set = new_sets(list(kind = "box", lower = cbind(ends[1]), upper = cbind(ends[2])), 1L, 1L),
    interval_method = request$method, interval_methods = c("marked", "euclidean", "wald"), limits = c(-1, 1),
    table = table, instrument = instrument, size = sum(table),
    settings = list(
      smoothness = check_number(smoothness %||% max(1000, sum(table)), 0, name = "smoothness"),
      centre = check_flag(centre)
    ),
    formula = frame$formula, rows = frame$rows, na.action = frame$na.action,
    heading = c(
      Outcome = names(frame$parts[[1]]), Treated = arms_label(arms$labels, sizes[2:1]),
      Instrument = names(frame$parts[[3]])
    ),
    details = c(`Instrument inequality` = paste0(
      if (instrument$holds) "holds" else "fails", " (largest sum ", format(instrument$sum, digits = 4), ")"
    ))
  ))
}

# The counts by outcome, treatment and instrument.
compliance_table <- function(frame, treated) {
  y <- read_outcome(frame$parts[[1]])
  if (!all(y %in% 0:1)) {
    abort(
      "`{names(frame$parts[[1]])}` must be 0 or 1 for these bounds, but has the values {listing(sort(unique(y)))}.",
      .class = "column"
    )
  }
  z <- as_used_factor(apply_labels(single_column(frame$parts[[3]], "instrument")))
  check_arm_count(levels(z), names(frame$parts[[3]]), "binary instrument")
  counts <- if (is.null(frame$parts$counts)) y^0 else single_column(frame$parts$counts, "counts")
  if (is.character(counts)) check_not_numbers(counts, "counts")
  if (!is.numeric(counts) || any(counts < 0 | counts != round(counts)) || sum(as.double(counts)) > 1e12) {
    abort("`counts` must be whole numbers that are not negative, with a sum of at most 1e12.", .class = "column")
  }
  table <- tapply(as.double(counts), list(outcome = y, treatment = treated + 0, instrument = z), sum, default = 0)
  if (any(apply(table, 3, sum) < 2)) {
    abort("Each value of `{names(frame$parts[[3]])}` needs a count of at least 2.", .class = "too_small")
  }
  table
}

# The eight terms whose largest is the lower bound: a constant, and then the
# coefficients of P(y, d | z), with y changing fastest and z slowest.
lower_terms <- rbind(
  c(-1, 1, 0, 0, 0, 0, 0, 0, 1),
  c(-1, 0, 0, 0, 1, 1, 0, 0, 0),
  c(0, 0, -1, -1, 1, 0, -1, 0, -1),
  c(0, 0, -1, 0, -1, 0, -1, -1, 1),
  c(0, 0, 0, 0, 0, 0, -1, -1, 0),
  c(0, 0, -1, -1, 0, 0, 0, 0, 0),
  c(0, -1, 0, -1, 0, 1, -1, -1, 0),
  c(0, 1, -1, -1, 0, -1, 0, -1, 0)
)

# The upper bound is minus the lower bound on the opposite outcome.
bound_terms <- list(lower = lower_terms, upper = lower_terms[, c(1, 3, 2, 5, 4, 7, 6, 9, 8)])

compliance_bounds <- function(table) {
  shares <- c(1, proportions(table, 3))
  c(max(bound_terms$lower %*% shares), -max(bound_terms$upper %*% shares))
}

instrument_inequality <- function(table, name) {
  shares <- proportions(table, 3)
  sizes <- apply(table, 3, sum)
  first <- c(shares[, , 1])
  second <- c(shares[2:1, , 2])
  sums <- first + second
  z <- (sums - 1) / sqrt(first * (1 - first) / sizes[1] + second * (1 - second) / sizes[2] + 1e-300)
  result <- list(sum = max(sums), holds = max(sums) <= 1 + 1e-12, p.value = min(1, 4 * stats::pnorm(-max(z))))
  if (!result$holds) {
    warn(
      "The data break the instrument inequality (a sum of {signif(result$sum, 3)} is above 1, p =",
      "{signif(result$p.value, 2)}). Unless that is chance, `{name}` is not random or acts on the outcome",
      "directly, and the bounds do not hold.",
      .class = "identification"
    )
  }
  result
}

# The support `values` of each cell's interval X(gamma), in directions that are
# numbers, and the cells' `weights`.
compliance_support <- function(counts, directions, settings) {
  arm <- rep(1:2, each = 4)
  inverse <- sum(counts) / c(sum(counts[1:4]), sum(counts[5:8]))[arm]
  weights <- counts + 0.5 * settings$centre
  ends <- vapply(bound_terms, function(terms) {
    bounds <- drop(terms %*% c(1, counts * inverse / sum(counts)))
    mix <- proportions(exp(settings$smoothness * (bounds - max(bounds))))
    mixed <- drop(mix %*% terms)
    values <- mixed[-1] * inverse
    if (!settings$centre) {
      return(mixed[1] + values)
    }
    means <- .colSums(weights * values, 4, 2) / .colSums(weights, 4, 2)
    sum(mix * bounds) + values - means[arm]
  }, inverse)
  values <- ends %*% rbind(pmin.int(directions, 0), -pmax.int(directions, 0))
  list(values = values[weights > 0, , drop = FALSE], weights = weights[weights > 0])
}

compliance_resampling <- function(fit, directions) {
  list(
    sample = function() compliance_support(c(fit$table), c(directions), fit$settings),
    draws = function(sample, options) {
      statistics <- bootstrap_draws(
        redraw_table, options, 0, c(fit$table), c(directions), mean_support(sample),
        c(fit$settings, options[c("method", "side")])
      )
      statistics[usable_draws(cbind(pmin(statistics, 0)), "they lost one value of the instrument")]
    }
  )
}

redraw_table <- function(counts, directions, targets, settings, seed, first, count, run) {
  # Each cell is binomial given the earlier ones, so the cost is free of the total.
  drawn <- vapply(first + seq_len(count), function(draw) cpp_uniforms(8, seed, draw - 1), counts)
  left <- sum(counts)
  for (cell in 1:8) {
    drawn[cell, ] <- stats::qbinom(drawn[cell, ], left, counts[cell] / max(1, sum(counts[cell:8])))
    left <- left - drawn[cell, ]
  }
  apply(drawn, 2, function(own) {
    sample <- compliance_support(own, directions, settings)
    if (anyNA(sample$values)) {
      NaN
    } else {
      cpp_marked(sample$values, sample$weights, targets, settings$method, settings$side)
    }
  })
}
