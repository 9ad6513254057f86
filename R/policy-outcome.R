# Checks of the outcome equation, on whose form both the estimates and the shape of the curve rest.

most_tried_terms <- 8
# Below this share of the scores' variance, the instruments move people over only a small part of the curve.
least_instrument_share <- 0.15

# NULL, or the `terms` that the equation lacks and the `shifts` that they give to each policy and average, also in
# standard `errors`. The term that fits best need not be the one that biases, so of those that the tests find, the one
# that moves the estimates most is added, and so on. `read(terms)` evaluates further terms in the data.
check_outcome_equation <- function(system, policies, scoring, settings, effect, run, read) {
  scores <- (scoring[["whole"]] %||% scoring$first)$observed
  left <- do.call(rbind, Map(missing_outcome_terms, system$arms, 0:1, list(system), list(scores)))
  if (NROW(left) == 0) {
    return(NULL)
  }
  left <- left[order(left$p.value), ]
  left <- utils::head(left[!duplicated(left$term), ], most_tried_terms)
  split <- scoring[["splits"]][[1]] %||% one_split(1L, scoring, system, settings, run)
  estimate <- function(terms) {
    tryCatch(semicausal_error = function(e) NA * effect$estimate, without_notes(suppressWarnings({
      own <- if (length(terms) > 0) with_outcome_terms(system, terms, read) else system
      policy_split(split, own, policies, scoring, settings, run, bare = TRUE)$estimate
    })))
  }
  errors <- sqrt(diag(effect$vcov))
  start <- latest <- estimate(NULL)
  terms <- left[0, ]
  while (nrow(left) > 0 && nrow(terms) < most_missing_terms) {
    tried <- vapply(left$term, function(term) estimate(c(terms$term, term)), start)
    moves <- apply(abs(tried - latest) / errors, 2, max, 0, na.rm = TRUE)
    best <- which.max(moves)
    if (moves[best] < least_shift / 2 && nrow(terms) > 0) break
    terms <- rbind(terms, left[best, ], make.row.names = FALSE)
    latest <- tried[, best]
    left <- left[moves >= least_shift / 2 & seq_along(moves) != best, ]
  }
  shifts <- stats::setNames(latest - start, c(names(policies), average_names))
  list(terms = terms, shifts = shifts, errors = abs(shifts) / errors, by_arm = system$by_arm)
}

# Within an arm, the outcome is the covariates' part plus some function of the score.
missing_outcome_terms <- function(design, arm, system, scores) {
  rows <- which(system$s == arm)
  rows <- rows[tested_rows(length(rows), stored_columns(design$x) + 10)]
  if (ncol(design$x) == 0 || ncol(design$x) + 10 > length(rows) / 5) {
    return(NULL)
  }
  p <- pmin(pmax(scores[rows], 5e-4), 1 - 5e-4)
  # Scores that are all but equal must not stand in for the covariates.
  control <- cbind(
    p, stats::dnorm(stats::qnorm(p)) / if (arm == 1) p else 1 - p,
    splines::ns(rank(round(p, 3)) / length(p), knots = c(0.05, 0.25, 0.5, 0.75, 0.95), Boundary.knots = 0:1)
  )
  y <- system$y[rows]
  z <- cbind(1, design$x[rows, , drop = FALSE], control)
  precision <- row_precisions(z, y)
  residuals <- y - least_squares_fit(z, y, precision)
  information <- precision / max(mean(precision * residuals^2), 1e-12 * mean(system$y^2))
  model <- list(
    z = z, counts = 1, gradient = information * residuals, information = information, cluster = system$cluster[rows]
  )
  candidates <- term_candidates(term_factors(design, rows), model)
  if (length(candidates$term) > 0) {
    # The two arms share the level.
    found <- data.frame(term = candidates$term, p.value = 2 * exp(term_log_p(candidates, model)))
    found[found$p.value < term_level, ]
  }
}

# Savings and earnings spread far more where they are high, which would hide a curve there. These are the inverse
# variances of a log-linear model of the residuals, within a factor of 20 of their middle.
row_precisions <- function(z, y) {
  squares <- (y - least_squares_fit(z, y))^2
  logs <- least_squares_fit(z, log(squares + mean(squares) / 100 + 1e-300))
  exp(-pmin(pmax(logs - stats::median(logs), -3), 3))
}

with_outcome_terms <- function(system, terms, read) {
  added <- read(stats::terms(stats::reformulate(terms)))
  added <- outcome_design(added$terms, read_covariates(added$part))
  system$arms <- Map(function(design, arm) {
    design[column_fields] <- Map(c, design[column_fields], added[column_fields])
    design$x <- cbind(design$x, added$x)
    within_arm(design, system$s == arm, "")
  }, system$arms, 0:1)
  replace(system, "two_stage", list(two_stage(linear_design(system))))
}

# NULL if the instruments trace out the curve by themselves, and else why they do not.
assumed_shape <- function(system, scores) {
  selection <- system$selection
  rows <- spread_rows(length(scores), support_rows)
  x <- selection$z[rows, !selection$excluded, drop = FALSE]
  if (ncol(x) == 1) {
    return(NULL)
  }
  index <- stats::qnorm(pmin(pmax(scores[rows], 1e-3), 1 - 1e-3))
  share <- stats::var(index - least_squares_fit(x, index)) / stats::var(index)
  names <- ticked(selection$instruments, 5)
  if (max(instrument_cells(selection, take_rows(selection$covariates, rows, length(scores)))) <= 2) {
    paste(names, "has two values, which give one point of it for each kind of person")
  } else if (share < least_instrument_share) {
    paste0("only ", round(100 * share), "% of the scores' variance comes from ", names)
  }
}
