# What a pair must have in common besides close scores: the strata of `exact`, and calipers on covariates.

check_caliper <- function(caliper) {
  if (is.null(caliper) || is.null(names(caliper)) && length(caliper) == 1) {
    return(if (!is.null(caliper)) check_number(caliper, 0, Inf, "(]"))
  }
  if (!is.numeric(caliper) || length(caliper) == 0 || anyNA(caliper) || any(caliper < 0)) {
    abort("`caliper` must be numbers that are not negative, as in `c(0.2, age = 2)`, not {describe(caliper)}.")
  }
  caliper
}

# A formula of the columns that `caliper` names, or NULL. A name for the given `scores` means
# the score's own caliper.
caliper_columns <- function(caliper, formula, data, scores) {
  envir <- environment(formula) %||% globalenv()
  is_column <- function(name) {
    if (is.null(data)) length(get0(name, envir)) > 1 else name %in% (colnames(data) %||% names(data))
  }
  names <- Filter(is_column, setdiff(names(caliper), c(NA, "", all.vars(scores))))
  roles <- if (inherits(formula, "formula")) intersect(names, all.vars(formula[[2]]))
  if (length(roles) > 0 && has_outcome(formula)) abort("`caliper` names {ticked(roles)}, which is the outcome.")
  if (length(names) > 0) stats::as.formula(call("~", join_calls("+", lapply(names, as.name))), envir)
}

# The caliper on the `score`, in its standard deviations, and the `widths` of the others.
split_caliper <- function(caliper, study) {
  labels <- names(caliper) %||% character(length(caliper))
  known <- c(names(study$covariates), input_names(list(study$terms)), names(study$extras$parts[["caliper"]]))
  on_score <- !labels %in% known
  if (sum(on_score) > 1) {
    abort(
      "`caliper` can have one entry for the propensity score, but {sum(on_score)} entries are named by no column.",
      if (any(nzchar(labels[on_score]))) {
        "Check the spelling of {ticked(labels[on_score & nzchar(labels)])}."
      } else {
        "Name the others, as in `c(0.2, age = 2)`."
      }
    )
  }
  if (anyDuplicated(labels)) abort("`caliper` names {ticked(labels[duplicated(labels)])} more than once.")
  if (any(nzchar(labels[on_score]))) {
    # Any other name is probably a column's, misspelt.
    is_meant <- grepl(
      "^(p|e|sd|std|default)$|^ps|score|prop|prob|chance|logit|dist|calip|width", tolower(labels[on_score])
    )
    (if (is_meant) inform else function(...) warn(..., .class = "column"))(
      "`{label}` is not a covariate or another column to match on, so its caliper of {width} applies to the propensity",
      "score, in standard deviations.",
      label = labels[on_score], width = caliper[on_score]
    )
  }
  list(
    score = if (any(on_score)) check_number(caliper[[which(on_score)]], 0, Inf, "(]", "caliper"),
    widths = stats::setNames(as.double(caliper[!on_score]), labels[!on_score])
  )
}

# For the rows of a study: the `stratum` of the columns `exact`, those of them that are
# `further` to the covariates, and the `values` that the `widths` apply to.
read_restrictions <- function(study, widths, data, envir) {
  exact <- study$extras$parts[["exact"]]
  if (!is.null(exact) && length(exact) == 0) abort("`exact` must name a column, as in `~sex`.", .class = "formula")
  if (is.null(exact) && length(widths) == 0) {
    return(NULL)
  }
  n <- length(study$rows)
  columns <- split_matrices(exact %||% study$covariates[0])
  values <- vapply(names(widths), caliper_values, numeric(n), study, data, envir)
  outside <- setdiff(names(widths), c(names(columns), names(study$covariates), input_names(list(study$terms))))
  list(
    exact = names(exact), stratum = combine_codes(lapply(columns, cluster_numbers), n),
    further = as_frame(c(columns[setdiff(names(columns), names(study$covariates))], as.data.frame(values)[outside]), n),
    widths = widths, values = values
  )
}

# A covariate may enter the formula only through a term such as `log(age)`.
caliper_values <- function(name, study, data, envir) {
  values <- study$covariates[[name]] %||% apply_labels(study$extras$parts[["caliper"]][[name]])
  if (is.null(values)) {
    part <- evaluate_terms(stats::terms(one_sided(as.name(name))), check_data(data), envir)
    values <- apply_labels(take_rows(part, study$rows, NROW(part[[1]]))[[1]])
  }
  if (!is.numeric(values) || is.matrix(values)) {
    abort("`caliper` names `{name}`, which is not a single number. To match on a category, use `exact`.")
  }
  if (!all(is.finite(values))) {
    abort("`caliper` names `{name}`, which is missing or infinite in {sum(!is.finite(values))} row{?s}.",
      .class = "column"
    )
  }
  as.vector(values, "double")
}

restriction_keys <- function(restrictions) {
  c(list(restrictions$stratum), lapply(seq_along(restrictions$widths), function(j) restrictions$values[, j]))
}

# The `order` that src/bind_match.cpp needs for some `rows` of a study, and the `restrictions` in that order.
# Within an arm the rows go by stratum, with those last that lack the other arm, and then by their values.
arrange_strata <- function(restrictions, treated, rows) {
  stratum <- restrictions$stratum[rows] %||% rep(1L, length(rows))
  sizes <- cbind(tabulate(stratum[!treated[rows]], max(stratum)), tabulate(stratum[treated[rows]], max(stratum)))
  lacking <- sizes[, 1] == 0 | sizes[, 2] == 0
  keys <- if (!is.null(restrictions)) c(list(lacking[stratum]), lapply(restriction_keys(restrictions), `[`, rows))
  order <- canonical_order(treated[rows], keys)
  list(order = order, restrictions = list(
    sizes = sizes[!lacking, , drop = FALSE], idle = colSums(sizes[lacking, , drop = FALSE]),
    stratum = replace(cumsum(!lacking), lacking, NA)[stratum[order]], widths = tolerant_widths(restrictions),
    values = restrictions$values[rows[order], , drop = FALSE] %||% matrix(0, length(rows), 0),
    exact = length(restrictions[["exact"]]) > 0
  ))
}

is_restricted <- function(limits) limits$exact || length(limits$widths) > 0

# In binary, 1.1 - 1 is a little more than 0.1.
tolerant_widths <- function(restrictions) {
  vapply(seq_along(restrictions$widths), function(j) {
    restrictions$widths[[j]] + 4 * .Machine$double.eps * max(abs(restrictions$values[, j]))
  }, 0)
}

has_other_arm <- function(stratum, treated) {
  ifelse(treated, stratum %in% stratum[!treated], stratum %in% stratum[treated])
}

# What restricts the matches, as the user wrote it.
restriction_names <- function(restrictions, caliper) {
  paste(collapse = " and ", c(
    if (length(restrictions[["exact"]]) > 0) "their stratum of `exact`",
    if (length(caliper) > 0) "the `caliper`"
  ))
}

restriction_details <- function(restrictions, calipers, scored) {
  widths <- c(
    if (!is.null(calipers$score)) paste(calipers$score, "standard deviations of the score"),
    paste(signif(calipers$widths, 4), "in", names(calipers$widths), recycle0 = TRUE)
  )
  c(
    Exact = if (length(restrictions[["exact"]]) > 0) {
      paste0(
        toString(restrictions$exact), "; ", with_commas(nrow(scored$restrictions$sizes)), " of ",
        with_commas(max(restrictions$stratum)), " strata have both arms"
      )
    },
    Caliper = if (length(widths) > 0) paste(widths, collapse = "; ")
  )
}
