# The logit or probit of a study in which some covariates may predict the treatment perfectly.
# The likelihood then has no maximum, and the separated rows' scores tend to 0 or 1.

# The share of the estimand's units that may be separated.
most_separated <- 0.01

# The standard design of `x` and the result of fit_score(), both for the `rows` that are used. A
# separated row is left out unless it is `needed`. The places of all such rows are in `separated`.
fit_separable <- function(x, treated, link, name, counts, needed) {
  design <- narrow_design(x, "the propensity score")
  x <- design$x
  separated <- logical(length(treated))
  repeat {
    rows <- which(needed | !separated)
    fit <- fit_penalised(design$z, treated[rows], link, counts[rows], separated[rows], name)
    if (fit$converged) break
    columns <- separating_columns(design$z, fit)
    separated[rows[fit$found]] <- TRUE
    check_separated(separated, needed, treated, columns, name)
    design <- suppressMessages(standard_design(x[needed | !separated, , drop = FALSE], "the propensity score"))
  }
  if (any(separated)) report_separated(separated, needed, treated, columns, name)
  c(design, fit[c("theta", "scores", "curvature")], list(rows = rows, separated = which(separated)))
}

# The standard design of `x`, which must have fewer columns than rows. A large one is counted before it is factorised.
narrow_design <- function(x, model) {
  n <- nrow(x)
  columns <- if (ncol(x) < n - 1) 0 else if (is_sparse(x)) ncol(x) else sum(colSums(x != rep(x[1, ], each = n)) > 0)
  if (columns >= n - 1 && (n > 500 || qr(cbind(1, as.matrix(x)))$rank == n)) {
    abort(
      "The covariates make {with_commas(columns)} columns, but there are only {with_commas(n)} rows, so they would",
      "predict any treatment perfectly. Use fewer covariates, or `effect_aipw()`, whose learners have a penalty.",
      .class = "too_small"
    )
  }
  standard_design(x, model)
}

check_separated <- function(separated, needed, treated, columns, name) {
  left <- treated[needed | !separated]
  too_many <- sum(separated & needed) > most_separated * sum(needed)
  if (too_many || min(sum(left), sum(!left)) < 2) {
    abort(
      "Separation: {ticked(columns)} predict{cli::qty(length(columns))}{?s/} `{name}` perfectly in {sum(separated)}",
      "row{?s}, which have no comparison in the other arm.{share} Drop the rows with `subset`, merge rare",
      "categories, or leave the covariate out.",
      share = if (too_many) {
        paste0(
          " They include ", sum(separated & needed), " of the estimand's ", sum(needed), " units, and at most ",
          100 * most_separated, "% can be passed over."
        )
      } else {
        ""
      },
      .class = "separation"
    )
  }
}

report_separated <- function(separated, needed, treated, columns, name) {
  unused <- separated & !needed
  if (any(unused)) {
    inform(
      "Gave a weight of 0 to {sum(unused)} {kind}{cli::qty(sum(unused))}{?s} that {?has/have} no chance of being in",
      "the other arm, given {ticked(columns)}. The estimand does not need {cli::qty(sum(unused))}{?it/them}.",
      kind = if (!any(treated[unused])) "control" else if (all(treated[unused])) "treated row" else "row"
    )
  }
  if (any(separated & needed)) {
    warn(
      "Separation: {sum(separated & needed)} of the estimand's {sum(needed)} units cannot be compared with their like",
      "in the other arm, as {ticked(columns)} predict{cli::qty(length(columns))}{?s/} their `{name}` perfectly. The",
      "propensity score was fitted with a weak penalty, and they are compared with other units. To leave them out,",
      "merge rare categories or use `subset`; `$separated` has their rows.",
      .class = "separation"
    )
  }
}

# The `separated` field of a fit: the rows of the data, and whether each is `used`.
separated_table <- function(study, separated, order) {
  separated <- sort(separated)
  data.frame(row = study$rows[separated], used = separated %in% order)
}

separated_label <- function(separated) {
  counts <- c(sum(!separated$used), sum(separated$used))
  if (sum(counts) > 0) toString(paste(with_commas(counts), c("with a weight of 0", "under a weak penalty"))[counts > 0])
}
