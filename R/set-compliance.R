#' Bounds on an effect in a trial with non-compliance
#'
#' With a random assignment that people may not follow, and no further assumption,
#' the average effect of taking the treatment is only bounded. These are the sharp
#' bounds of Balke and Pearl (1997) for a binary outcome and treatment. The instrument may have up to six values,
#' such as the three genotypes of Mendelian randomisation.
#'
#' @section The estimate:
#' Write \eqn{p(y, d \mid z)}{p(y, d | z)} for the share with the outcome \eqn{y} and the treatment \eqn{d} at the
#' instrument's value \eqn{z}, and \eqn{d'} for the other treatment. The chance of the outcome \eqn{y} if all took
#' \eqn{d} is at most \eqn{g(y, d)}, the smallest over all \eqn{z} and \eqn{w} of
#' \deqn{p(y, d \mid z) + p(0, d' \mid z) + p(1, d' \mid z) \quad\mathrm{and}\quad
#' p(y, d \mid z) + p(0, d' \mid z) + p(y, d \mid w) + p(1, d' \mid w)}{
#' p(y, d | z) + p(0, d' | z) + p(1, d' | z)  and  p(y, d | z) + p(0, d' | z) + p(y, d | w) + p(1, d' | w)}
#' (Richardson and Robins 2014). The effect lies between \eqn{1 - g(0, 1) - g(1, 0)} and
#' \eqn{g(1, 1) + g(0, 0) - 1}.
#'
#' @section Assumptions, and when not to use it:
#' The instrument is as good as random, it affects the outcome only through the treatment, and the rows are
#' independent. There are no covariates. A weak instrument gives bounds that are valid but nearly 1 wide. If nobody
#' does the opposite of their assignment and the effect on those who comply is enough, two-stage least squares gives
#' a point estimate.
#'
#' A valid instrument satisfies the instrument inequality: for each treatment, the sum over outcomes of the largest
#' \eqn{p(y, d \mid z)}{p(y, d | z)} is at most 1. With three or more values there are further inequalities (Bonet
#' 2001). If the data break one, the bounds may cross, and the interval then holds both. There is a warning, or
#' only a message if the p-value is above 0.5. That p-value is the one of the worst one-sided z test, times their
#' number.
#'
#' @section Intervals:
#' The default interval covers both bounds. It inverts the marked likelihood test of [set_test()], in which a smooth
#' extreme stands for the extreme of the terms above. That bootstrap fails if events are few, and is less accurate if
#' terms nearly tie, as they often do with three values. In those two cases the interval, [set_test()] and
#' [set_region()] are widened to Wilson limits: each term gets Wilson's margins, and the critical value allows for the
#' number of terms that could be the extreme.
#'
#' `method = "imbens_manski"` uses the Wilson limits alone, and covers the effect itself. It is shorter, and needs no
#' draws. See [bounds()].
#'
#' @inheritParams effect_kernel
#' @inheritParams interval_lm
#' @param formula `outcome ~ treatment | instrument`. The outcome is 0 or 1, and the treatment has two values.
#' @param method How the interval is found: `"marked"`, `"euclidean"`, `"wald"` or `"imbens_manski"`.
#' @param few_events Wilson limits are used if either outcome occurs fewer times than this at some value of the
#'   instrument. With 0 they never are.
#' @param counts A column of frequencies, if the rows are cells of a table.
#' @param smoothness The sharpness of the smooth extreme, which is off by at most
#'   about its inverse. The default is the sample size, and at least 1,000.
#' @param centre Whether the cells' values are centred within each arm of the
#'   instrument, so that each bound is scaled by its own variance. Each cell then
#'   also gets half an observation, which guards against rare events and does not
#'   move the estimate. `FALSE` is the statistic of Adusumilli (2018), whose intervals are wider.
#' @return A fit for [bounds()] and its companions. `$table` has the counts, and
#'   `$instrument` the `sum` and `p.value` of the instrument inequality.
#' @references Balke, A. and Pearl, J. (1997). Bounds on treatment effects from
#'   studies with imperfect compliance. *Journal of the American Statistical
#'   Association*, 92, 1171-1176.
#'
#'   Bonet, B. (2001). Instrumentality tests revisited. *Uncertainty in Artificial Intelligence*, 17, 48-55.
#'
#'   Richardson, T. S. and Robins, J. M. (2014). ACE bounds; SEMs with equilibrium conditions. *Statistical
#'   Science*, 29, 363-366.
#' @examples
#' # The vitamin A trial of Sommer and Zeger (1991)
#' trial <- data.frame(
#'   assigned = c(0, 0, 1, 1, 1, 1), treated = c(0, 0, 0, 0, 1, 1), survived = 0:1,
#'   children = c(74, 11514, 34, 2385, 12, 9663)
#' )
#' fit <- effect_bounds(survived ~ treated | assigned, trial, counts = children, seed = 1)
#' summary(fit)
#' # Had all children taken the supplement, survival would have changed by between -19.5 and
#' # +0.5 percentage points. A gain of two points is rejected.
#' set_test(fit, 0.02, seed = 1)
#' confint(fit, method = "imbens_manski")
#' @export
effect_bounds <- function(formula, data = NULL, counts = NULL, method = c("marked", "euclidean", "wald"),
                          smoothness = NULL, centre = TRUE, inference = c("bootstrap", "none"),
                          treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL, few_events = 20) {
  with_concerns({
    check_support("effect_bounds", cluster)
    call <- match.call()
    level <- check_level(level)
    request <- bounds_request(call, check_choice(inference), method, bootstrap_methods, draws, seed)
    few_events <- check_few_events(few_events)
    counts <- substitute(counts)
    if (is.character(counts)) counts <- as.name(counts)
    extras <- list(counts = if (!is.null(counts)) stats::as.formula(base::call("~", counts), parent.frame()))
    frame <- read_frame(formula, data, substitute(subset), na.action, "outcome ~ treatment | instrument", extras,
      arms = if (is.null(counts)) 2
    )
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
      interval_method = request$method, interval_methods = bootstrap_methods, limits = c(-1, 1),
      table = table, instrument = instrument, size = sum(table),
      settings = list(
        smoothness = check_number(smoothness %||% max(1000, sum(table)), 0, name = "smoothness"),
        centre = check_flag(centre),
        guarded = min(apply(table, c(1, 3), sum)) < few_events || few_events > 0 && dim(table)[3] > 2
      ),
      formula = frame$formula, rows = frame$rows, na.action = frame$na.action, dropped = frame[["dropped"]],
      heading = c(
        Outcome = names(frame$parts[[1]]), Treated = arms_label(arms$labels, sizes[2:1]),
        Instrument = names(frame$parts[[3]])
      ),
      details = c(`Instrument inequality` = paste0(
        if (instrument$holds) "holds" else "fails", " (largest sum ", format(instrument$sum, digits = 4), ")"
      ))
    ))
  })
}

# The counts by outcome, treatment and instrument.
compliance_table <- function(frame, treated) {
  y <- read_outcome(frame$parts[[1]], constant = TRUE)
  if (!all(y %in% 0:1)) {
    abort(
      "`{names(frame$parts[[1]])}` must be 0 or 1 for these bounds, but has the values {listing(sort(unique(y)))}.",
      .class = "column"
    )
  }
  z <- as_used_factor(apply_labels(single_column(frame$parts[[3]], "instrument")))
  if (!nlevels(z) %in% 2:6) {
    abort(
      "`{names(frame$parts[[3]])}` has {nlevels(z)} value{?s} ({listing(levels(z))}), but the instrument needs from",
      "2 to 6.{more}",
      more = if (nlevels(z) > 1) " Group them, as with `cut()`." else "", .class = "treatment"
    )
  }
  counts <- if (is.null(frame$parts$counts)) y^0 else single_column(frame$parts$counts, "counts")
  if (is.character(counts)) check_not_numbers(counts, "counts")
  if (!is.numeric(counts) || any(counts < 0 | counts != round(counts)) || sum(as.double(counts)) > 1e12) {
    abort("`counts` must be whole numbers that are not negative, with a sum of at most 1e12.", .class = "column")
  }
  cells <- list(outcome = factor(y, 0:1), treatment = treated + 0, instrument = z)
  table <- tapply(as.double(counts), cells, sum, default = 0)
  if (any(apply(table, 3, sum) < 2)) {
    abort("Each value of `{names(frame$parts[[3]])}` needs a count of at least 2.", .class = "too_small")
  }
  table
}

# The support `values` of each cell's interval X(gamma), in directions that are
# numbers, and the cells' `weights`.
compliance_support <- function(counts, directions, settings) {
  arms <- length(counts) / 4
  arm <- rep(seq_len(arms), each = 4)
  inverse <- sum(counts) / .colSums(counts, 4, arms)[arm]
  weights <- counts + 0.5 * settings$centre
  ends <- vapply(settings$terms, function(terms) {
    bounds <- drop(terms %*% c(1, counts * inverse / sum(counts)))
    mix <- proportions(exp(settings$smoothness * (bounds - max(bounds))))
    mixed <- drop(mix %*% terms)
    values <- mixed[-1] * inverse
    if (!settings$centre) {
      return(mixed[1] + values)
    }
    means <- .colSums(weights * values, 4, arms) / .colSums(weights, 4, arms)
    sum(mix * bounds) + values - means[arm]
  }, inverse)
  values <- ends %*% rbind(pmin.int(directions, 0), -pmax.int(directions, 0))
  list(values = values[weights > 0, , drop = FALSE], weights = weights[weights > 0])
}

compliance_resampling <- function(fit, directions) {
  settings <- c(fit$settings, list(terms = bound_terms(dim(fit$table)[3])))
  list(
    sample = function() compliance_support(c(fit$table), c(directions), settings),
    guard = if (isTRUE(settings$guarded)) wilson_guard(fit$table, c(directions)),
    # Centred within the arms, the cells' values are their influence.
    influence = function() {
      sample <- compliance_support(c(fit$table), c(directions), replace(settings, "centre", TRUE))
      estimate <- mean_support(sample)
      list(estimate = estimate, values = t(t(sample$values) - estimate), weights = sample$weights)
    },
    draws = function(sample, options) {
      statistics <- bootstrap_draws(
        redraw_table, options, 0, c(fit$table), c(directions), mean_support(sample),
        c(settings, options[c("method", "side")])
      )
      statistics[usable_draws(cbind(pmin(statistics, 0)), "they lost one value of the instrument")]
    }
  )
}

redraw_table <- function(counts, directions, targets, settings, seed, first, count, run) {
  # Each cell is binomial given the earlier ones, so the cost is free of the total.
  cells <- length(counts)
  drawn <- vapply(first + seq_len(count), function(draw) cpp_uniforms(cells, seed, draw - 1), counts)
  left <- sum(counts)
  for (cell in seq_len(cells)) {
    drawn[cell, ] <- stats::qbinom(drawn[cell, ], left, counts[cell] / max(1, sum(counts[cell:cells])))
    left <- left - drawn[cell, ]
  }
  vapply(seq_len(count), function(draw) {
    run$progress(draw)
    sample <- compliance_support(drawn[, draw], directions, settings)
    if (anyNA(sample$values)) {
      NaN
    } else {
      cpp_marked(sample$values, sample$weights, targets, settings$method, settings$side)
    }
  }, 0)
}

# The `outer` limits of the support, within the effects that are possible. Bounds that cross change places first, or
# else the interval would shrink as the evidence against the instrument grew.
possible_support <- function(outer, directions, fit) {
  pmin(outer + abs(directions) * max(0, -diff(c(fit$bounds))), abs(directions))
}
