# The argument `by`: subgroups, or a number along which a curve is smoothed.

# A number with more values than this gives a curve.
most_numeric_levels <- 8

# The `name`, each row's `group` among `size`, and either their `labels` or their positions `at`.
read_by <- function(fit, by, data, envir, parts) {
  part <- by_columns(fit, one_sided(extra_side(by, "by")), environment(by) %||% envir, data, envir)
  Map(warn_column_slips, part, names(part))
  columns <- lapply(part, apply_labels)
  is_curve <- vapply(columns, function(x) is.numeric(x) && length(setdiff(x, NA)) > most_numeric_levels, NA)
  name <- paste(names(columns), collapse = " by ")
  if (identical(unname(is_curve), TRUE)) {
    return(c(list(name = name), curve_bins(columns[[1]], name, fit$rows, parts)))
  }
  if (any(is_curve)) {
    abort("A curve takes one number in `by`. To cross {ticked(names(which(is_curve)))} with others, use `cut()`.")
  }
  groups <- crossed_factor(lapply(columns, function(x) as_used_factor(addNA(as_used_factor(x), ifany = TRUE))))
  most <- 600 %/% (nlevels(fit$arm) * length(fit$outcome))
  if (nlevels(groups) > most) {
    abort(
      "`{name}` gives {with_commas(nlevels(groups))} subgroups, but there can be at most {most}.",
      .class = "too_large"
    )
  }
  list(name = name, group = as.integer(groups), size = nlevels(groups), labels = levels(groups))
}

# The columns of a formula for the rows of a fit. The fit itself holds only its covariates.
by_columns <- function(fit, formula, home, data, envir) {
  roles <- intersect(all.vars(formula), c(all.vars(fit$formula[[2]]), fit$treatment$name, fit[["uptake"]]$name))
  roles <- setdiff(roles, input_names(list(fit$terms)))
  if (length(roles) > 0) {
    abort(
      "`by` uses {ticked(roles)}, but subgroups must be fixed before the treatment and the outcome.", .class = "formula"
    )
  }
  if (length(all.vars(formula)) == 0 || "." %in% all.vars(formula)) {
    abort("`by` must name one or more columns, as in `~sex`.", .class = "formula")
  }
  terms <- stats::terms(formula)
  is_held <- is.null(data) && all(attr(terms, "term.labels") %in% names(fit$covariates))
  source <- if (!is_held) fit_data(fit, data, envir)
  # Without the data, a variable that is no covariate can come only from the formula's environment.
  is_outside <- !is_held && is.null(source) && !all(all.vars(formula) %in% names(fit$covariates))
  if (is_outside && is.null(fit$call$data) && isFALSE(holds_rows(fit, NULL, home))) abort(lost_data, .class = "column")
  part <- tryCatch(evaluate_terms(terms, source %||% fit$covariates, home), semicausal_column = function(e) {
    if (!is.null(source)) stop(e)
    abort("`by` is not among the covariates.", lost_data, .class = "column")
  })
  Map(function(column, name) {
    if (is.matrix(column)) abort("`{name}` in `by` must be a single column.", .class = "column")
    size <- if (is.data.frame(source)) nrow(source) else max(length(column), fit$rows)
    if (length(column) == size && (!is.null(source) || size > length(fit$rows))) {
      return(take_rows(list(column), fit$rows, size)[[1]])
    }
    if (length(column) != length(fit$rows)) {
      abort("`{name}` has {length(column)} value{?s}, but the fit has {length(fit$rows)} rows.", .class = "column")
    }
    column
  }, part, names(part))
}
