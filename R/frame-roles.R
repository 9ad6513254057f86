# The frame of `outcome ~ treatment | covariates`, as the estimators take it.
# The dots are the `extras` of read_frame(). They, and any further part of the
# formula, come back raw in `extras`.
read_study <- function(formula, data, subset, na_action, treated, ...,
                       usage = "outcome ~ treatment | covariates") {
  frame <- read_frame(formula, data, subset, na_action, usage, list(...))
  check_distinct_roles(frame)
  arms <- read_treatment(frame$parts[[2]], treated)
  study <- list(
    y = read_outcome(frame$parts[[1]]),
    treated = arms$treated,
    covariates = read_covariates(frame$parts[[3]]),
    outcome = names(frame$parts[[1]]),
    treatment = arms$labels,
    terms = frame$terms[[3]],
    formula = frame$formula,
    rows = frame$rows,
    na.action = frame$na.action
  )
  if (!is.null(frame$parts$cluster)) study$clusters <- read_clusters(frame$parts$cluster, study$treated)
  further <- setdiff(seq_along(frame$parts)[-(1:3)], which(names(frame$parts) == "cluster"))
  if (length(further) > 0) study$extras <- list(parts = frame$parts[further], terms = frame$terms[further])
  study
}

# The outcome and the treatment may not come again in a later part.
check_distinct_roles <- function(frame) {
  for (k in seq_len(min(2, length(frame$parts) - 1))) {
    later <- unlist(lapply(frame$parts[-seq_len(k)], names))
    inputs <- names(attr(frame$terms[[k]], "inputs"))
    twice <- intersect(c(names(frame$parts[[k]]), if (length(inputs) == 1) inputs), later)
    if (length(twice) > 0) {
      abort("{ticked(twice)} has more than one role in the formula. Give it one.")
    }
  }
}

single_column <- function(part, role) {
  if (length(part) != 1 || is.matrix(part[[1]])) {
    abort("The {role} must be a single column, but the formula has {found}.",
      found = if (length(part) == 0) "none" else ticked(names(part))
    )
  }
  part[[1]]
}

read_outcome <- function(part) {
  y <- single_column(part, "outcome")
  name <- names(part)
  if (is.factor(y)) y <- as_used_factor(y)
  if (is.factor(y) && nlevels(y) == 2) {
    inform("`{name}` is taken as 1 for {quoted(levels(y)[2])} and 0 for {quoted(levels(y)[1])}.")
    y <- as.integer(y) - 1
  }
  if (is.character(y)) check_not_numbers(y, name)
  if (is.character(y) || is.factor(y)) {
    abort(
      "`{name}` has the values {quoted(unique(y), 5)}, but an outcome must be",
      "numeric, logical or a factor with two levels."
    )
  }
  if (all(y == y[1])) {
    abort("`{name}` is constant (always {y[1]}), so there is nothing to estimate.")
  }
  as.vector(y, "double")
}

# Gives the logical `treated`, and the `labels` of the column and its arms.
read_treatment <- function(part, treated, least = 2) {
  column <- single_column(part, "treatment")
  name <- names(part)
  codes <- if (!is.factor(column)) sort(unique(as.vector(column)), method = "radix")
  arms <- as_used_factor(apply_labels(column))
  check_two_arms(levels(arms), name, "treatment")
  chosen <- if (is.null(treated)) {
    default_arm(codes, levels(arms), name)
  } else {
    named_arm(treated, codes, levels(arms), name)
  }
  is_treated <- as.integer(arms) == chosen
  small <- which(tabulate(arms) < least)
  if (length(small) > 0) {
    abort("`{name}` has only one row with the value {levels(arms)[small[1]]}, but each arm needs at least 2.")
  }
  list(
    treated = is_treated,
    labels = list(
      name = name, treated = levels(arms)[chosen],
      control = levels(arms)[3 - chosen], codes = codes[c(3 - chosen, chosen)]
    )
  )
}

check_two_arms <- function(values, name, role) {
  if (length(values) == 1) {
    abort(
      "`{name}` has only one value ({values}), but a {role} needs 2.",
      "Check that the rows in use hold both arms."
    )
  }
  if (length(values) > 2) {
    warn_similar_labels(values, name)
    abort(
      "`{name}` has {length(values)} values ({listing(values)}), but a {role}",
      "needs 2. Use `subset` to compare two of them."
    )
  }
}

default_arm <- function(codes, labels, name) {
  if (is.character(codes) || !is.null(codes) && !all(codes == 0:1)) {
    abort(
      "`{name}` has the values {quoted(labels)}. Say which is treated, as in",
      "`treated = {quoted(labels[2])}`."
    )
  }
  2L
}

named_arm <- function(treated, codes, labels, name) {
  if (is.factor(treated)) treated <- as.character(treated)
  if (is.atomic(treated) && length(treated) == 1) {
    by_label <- match(as.character(treated), labels)
    chosen <- if (is.na(by_label)) match(treated, codes) else by_label
    if (!is.na(chosen)) {
      return(chosen)
    }
  }
  abort("`treated` must be a value of `{name}` ({quoted(labels)}), not {describe(treated)}.")
}

in_population <- function(treated, estimand) {
  estimand == "ATE" | treated == (estimand == "ATT")
}

input_names <- function(terms) as.character(unlist(lapply(terms, function(part) names(attr(part, "inputs")))))

# The weights that the extra formula `name` gives. They may depend only on the
# inputs of the `allowed` terms.
read_weight <- function(study, name, allowed) {
  part <- study$extras$parts[[name]]
  if (is.null(part)) {
    return(rep(1, length(study$y)))
  }
  foreign <- setdiff(input_names(study$extras$terms[name]), input_names(allowed))
  if (length(foreign) > 0) {
    abort("`{name}` must be a function of the covariates, but uses {ticked(foreign)}. Add it to the formula.")
  }
  weight <- single_column(part, name)
  if (!is.numeric(weight) && !is.logical(weight) || any(weight < 0) || all(weight == 0)) {
    abort("`{name}` must give weights that are not negative and not all zero, but `{names(part)}` does not.")
  }
  as.vector(weight, "double")
}
