# Policies that change the instruments.

changes_instruments <- function(policy) policy$kind %in% c("shift", "set", "cap")

changed_names <- function(policy) names(policy[["shift"]] %||% policy$values)

# The selection equation's `covariates` and `z` under a policy.
changed_selection <- function(selection, policy) {
  # Terms that the policy leaves alone keep their values, even if these depend on other rows.
  moving <- attr(selection$terms, "moving")
  kept <- Filter(function(name) {
    !any(all.vars(attr(selection$terms, "replay")[[name]]) %in% changed_names(policy))
  }, intersect(names(moving), names(selection$covariates)))
  attr(selection$terms, "replay")[kept] <- selection$covariates[kept]
  attr(selection$terms, "moving") <- moving[!names(moving) %in% kept]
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
}
