# The argument `by`: subgroups, or a number along which a curve is smoothed.

# A number with more values than this gives a curve.
most_numeric_levels <- 8
# The means of all subgroups, arms and outcomes have one covariance matrix, whose cost this bounds.
most_subgroup_cells <- 600

# The `name`, each row's `group` among `size`, and either their `labels` and `titles` or their positions `at`.
read_by <- function(fit, by, data, envir, parts) {
  side <- extra_side(by, "by")
  if (length(all.vars(side)) == 0 || "." %in% all.vars(side)) {
    abort("`by` must name one or more columns, as in `~sex`.", .class = "formula")
  }
  part <- by_columns(fit, stats::terms(one_sided(side)), environment(by) %||% envir, data, envir)
  for (name in names(Filter(is.matrix, part))) abort("`{name}` in `by` must be a single column.", .class = "column")
  warn_own_groups(fit, parts, part)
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
  factors <- lapply(columns, function(x) as_used_factor(addNA(as_used_factor(x), ifany = TRUE)))
  groups <- crossed_factor(factors)
  most <- most_subgroup_cells %/% (nlevels(fit$arm) * length(fit$outcome))
  if (nlevels(groups) > most) {
    abort(
      "`{name}` gives {with_commas(nlevels(groups))} subgroups, but there can be at most {most}.",
      .class = "too_large"
    )
  }
  titles <- Map(level_titles, lapply(factors, `[`, match(levels(groups), groups)), names(factors))
  list(
    name = name, group = as.integer(groups), size = nlevels(groups), labels = levels(groups),
    titles = do.call(paste, c(unname(titles), sep = ", "))
  )
}

# Such as "diabetes = 1" for the `values` of the term with this `name`.
level_titles <- function(values, name) {
  code <- tryCatch(str2lang(name), error = function(e) NULL)
  labels <- replace(as.character(values), values == missing_level, "missing")
  if (is_call_to(code, c("<", "<=", ">", ">=", "==", "!=", "%in%", "&", "|"))) {
    return(paste0(name, ": ", ifelse(labels == "TRUE", "yes", ifelse(labels == "FALSE", "no", labels))))
  }
  paste(categorised_column(name) %||% name, "=", labels)
}

# The column that a term such as factor(educ) or cut(age, 3) only sorts into categories, or else NULL.
categorised_column <- function(name) {
  code <- tryCatch(str2lang(name), error = function(e) NULL)
  inner <- code
  while (is_call_to(inner, c(category_calls, "cut")) && length(inner) > 1) inner <- inner[[2]]
  if (is.call(code) && is.name(inner)) as.character(inner)
}

# The columns of the `terms` for the rows of a fit, with what new rows need in their attribute `terms`. The fit itself
# holds only its covariates. Errors speak of this `argument`.
by_columns <- function(fit, terms, home, data, envir, argument = "by") {
  roles <- intersect(all.vars(terms), c(all.vars(fit$formula[[2]]), fit$treatment$name, fit[["uptake"]]$name))
  roles <- setdiff(roles, input_names(list(fit$terms)))
  if (length(roles) > 0) {
    abort(
      "`{argument}` uses {ticked(roles)}, but it must be fixed before the treatment and the outcome.",
      .class = "formula"
    )
  }
  names <- vapply(as.list(attr(terms, "variables"))[-1], deparse1, "")
  if (length(names) == 0 || is.null(data) && all(names %in% names(fit$covariates))) {
    return(structure(as.list(fit$covariates[names]), terms = held_terms(terms, fit$terms, names)))
  }
  source <- fit_data(fit, data, envir, code_names(terms[[2]], home))
  # Without the data, a variable that is no covariate can come only from the formula's environment.
  is_outside <- is.null(source) && !all(all.vars(terms) %in% names(fit$covariates))
  if (is_outside && is.null(fit$call$data) && isFALSE(holds_rows(fit, NULL, home))) {
    abort(lost_data(fit, envir), .class = "column")
  }
  part <- tryCatch(evaluate_terms(terms, source %||% fit$covariates, home), semicausal_column = function(e) {
    if (!is.null(source)) stop(e)
    abort("`{argument}` is not among the covariates.", lost_data(fit, envir), .class = "column")
  })
  columns <- Map(function(column, name) {
    size <- if (is.data.frame(source)) nrow(source) else max(NROW(column), fit$rows)
    if (NROW(column) == size && (!is.null(source) || size > length(fit$rows))) {
      return(take_rows(list(column), fit$rows, size)[[1]])
    }
    if (NROW(column) != length(fit$rows)) {
      abort("`{name}` has {NROW(column)} value{?s}, but the fit has {length(fit$rows)} rows.", .class = "column")
    }
    column
  }, part, names(part))
  structure(columns, terms = remember_inputs(attr(part, "terms"), source %||% fit$covariates, home, NROW(part[[1]])))
}

# The `terms`, whose variables have these `names`, with what the `known` terms have noted of them.
held_terms <- function(terms, known, names) {
  used <- function(values) values[intersect(names(values), c(names, all.vars(terms)))]
  for (name in c("inputs", "factors_used", "moving")) attr(terms, name) <- used(attr(known, name))
  structure(terms, replay = attr(known, "replay")[names], constants = attr(known, "constants"))
}
