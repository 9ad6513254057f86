# Policies that change the instruments.

changes_instruments <- function(policy) policy$kind %in% c("shift", "set", "cap")

changed_names <- function(policy) names(policy[["shift"]] %||% policy$values)

# The selection equation's `covariates` and `z` under a policy.
changed_selection <- function(selection, policy) {
  rows <- design_rows(selection, changed_inputs(selection$inputs, policy), selection$envir)
  list(covariates = rows$covariates, z = cbind(`(Intercept)` = 1, rows$x))
}

changed_inputs <- function(inputs, policy) {
  names <- changed_names(policy)
  inputs[names] <- lapply(names, function(name) {
    x <- inputs[[name]]
    value <- policy[["values"]][[name]]
    labels <- attr(x, "labels", exact = TRUE)
    if (is.numeric(x)) x <- as.vector(unclass(x))
    if (is.character(value) && is.numeric(labels) && all(value %in% names(labels))) value <- unname(labels[value])
    switch(policy$kind,
      shift = x + policy$shift[[name]],
      cap = pmin(x, value),
      set = structure(set_values(value, x, inputs, name), labels = labels)
    )
  })
  inputs
}

# `value` is a constant, a function of the instrument `x`, or a formula in the `inputs`.
set_values <- function(value, x, inputs, name) {
  values <- tryCatch(
    if (is.function(value)) value(x) else if (is.call(value)) eval(value[[2]], inputs, environment(value)) else value,
    error = function(e) abort("The new values of `{name}` could not be worked out: {conditionMessage(e)}")
  )
  if (!is.atomic(values) || !length(values) %in% c(if (!is.function(value)) 1, length(x)) || anyNA(values)) {
    abort("`policy_set()` must give `{name}` a value in each of the {length(x)} rows. Use `pmin()`, not `min()`.")
  }
  values <- rep(values, length.out = length(x))
  if (is.factor(x) || is.character(x)) {
    values <- utf8_text(as.character(values))
    known <- utf8_text(as.character(x))
    unseen <- setdiff(values, known)
    if (length(unseen) > 0) abort("`{name}` never has the value {quoted(unseen, 3)}, which `policy_set()` gives it.")
    return(x[match(values, known)])
  }
  if (!is.numeric(values) && !is.logical(values) || is.logical(x) && !all(values %in% 0:1)) {
    abort("`policy_set()` must give `{name}` {wanted}, not {describe(values)}.",
      wanted = if (is.logical(x)) "TRUE or FALSE" else "numbers"
    )
  }
  as.vector(values, if (is.logical(x)) "logical" else "double")
}

check_change <- function(selection, policy) {
  for (name in changed_names(policy)) {
    x <- selection$inputs[[name]]
    if (!name %in% selection$instruments || is.matrix(x) || policy$kind != "set" && !is.numeric(x)) {
      abort(
        "`policy_{policy$kind}()` can move only {kind}excluded instruments ({ticked(selection$instruments)}),",
        "not `{name}`.",
        kind = if (policy$kind == "set") "" else "numeric "
      )
    }
  }
  check_rowwise(selection, policy)
}

# A term such as I(z - mean(z)) would undo the change. It shows by differing when the
# observed and the changed rows are stacked.
check_rowwise <- function(selection, policy) {
  terms <- attr(selection$terms, "replay")
  calls <- names(Filter(function(term) is.call(term) && any(all.vars(term) %in% changed_names(policy)), terms))
  if (length(calls) == 0) {
    return(invisible())
  }
  n <- nrow(selection$inputs)
  changed <- changed_inputs(selection$inputs, policy)
  stacked <- selection$inputs[rep(seq_len(n), 2), , drop = FALSE]
  for (name in changed_names(policy)) stacked[[name]][n + seq_len(n)] <- changed[[name]]
  values <- function(inputs, rows) {
    lapply(read_newdata(selection$terms, inputs, selection$envir)[calls], function(x) {
      if (is.factor(x)) as.character(x)[rows] else unname(as.matrix(unclass(x))[rows, ])
    })
  }
  same <- function(rows, inputs) vapply(Map(all.equal, values(stacked, rows), values(inputs, seq_len(n))), isTRUE, NA)
  differing <- calls[!same(seq_len(n), selection$inputs) | !same(n + seq_len(n), changed)]
  if (length(differing) > 0) {
    abort(
      "`{differing[1]}` depends on the whole sample, so the policy \"{policy$label}\" would change its meaning.",
      "Use `scale()` or `poly()`, or write its constants as numbers.",
      .class = "formula"
    )
  }
}
