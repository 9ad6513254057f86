# The outcome and the treatment may not come again in a later part.
check_distinct_roles <- function(frame, roles = min(2, length(frame$parts) - 1)) {
  for (k in seq_len(roles)) {
    later <- unlist(lapply(frame$parts[-seq_len(k)], names))
    inputs <- names(attr(frame$terms[[k]], "inputs"))
    sole <- Filter(function(own) length(own) == 1, lapply(attr(frame$terms[[k]], "replay"), function(code) {
      intersect(all.vars(code), inputs)
    }))
    twice <- intersect(c(names(frame$parts[[k]]), unlist(sole)), later)
    if (length(twice) > 0) {
      abort("{ticked(twice)} has more than one role in the formula. Give it one.", .class = "formula")
    }
  }
}

single_column <- function(part, role) {
  if (length(part) != 1 || is.matrix(part[[1]])) {
    abort("The {role} must be a single column, but the formula has {found}.",
      found = if (length(part) == 0) "none" else ticked(names(part)),
      .class = "formula"
    )
  }
  part[[1]]
}

read_outcome <- function(part, constant = FALSE) {
  y <- single_column(part, "outcome")
  name <- names(part)
  if (is.factor(y) && !(constant && nlevels(y) == 2)) y <- as_used_factor(y)
  if (is.factor(y) && nlevels(y) == 2) {
    inform("`{name}` is taken as 1 for {quoted(levels(y)[2])} and 0 for {quoted(levels(y)[1])}.")
    y <- as.integer(y) - 1
  }
  seen <- if (anyNA(y)) y[!is.na(y)] else y
  if (length(seen) == 0) abort("`{name}` is missing in every row.", .class = "missing")
  if (is.character(y)) check_not_numbers(seen, name)
  if (is.character(y) || is.factor(y)) {
    abort(
      "`{name}` has the values {quoted(unique(seen), 5)}, but an outcome must be",
      "numeric, logical or a factor with two levels.",
      "For the risk of one value, write `{name} == {quoted(seen[1])}`.",
      .class = "column"
    )
  }
  if (!constant && all(seen == seen[1])) {
    abort("`{name}` is constant (always {seen[1]}), so there is nothing to estimate.", .class = "column")
  }
  as.vector(y, "double")
}

# Gives the factor `arm`, whose first level is the control; the logical `treated`;
# and the `labels` of the column and its arms. There may be `most` arms. Errors call the column by its `role`, and
# `treated` by the name of its `argument`.
read_treatment <- function(part, treated, least = 2, most = 2, control = NULL, role = "treatment",
                           argument = "treated") {
  column <- single_column(part, role)
  name <- names(part)
  codes <- if (!is.factor(column)) sort(unique(as.vector(column)), method = "radix")
  if (length(codes) > most_arms) check_arm_count(codes, name, role, most)
  arms <- as_used_factor(apply_labels(column))
  check_arm_count(levels(arms), name, role, most)
  order <- arm_order(treated, control, codes, levels(arms), name, argument)
  small <- which(tabulate(arms) < least)
  if (length(small) > 0) {
    abort(
      "`{name}` has only one row with the value {levels(arms)[small[1]]}, but each arm needs at least 2.",
      .class = "treatment"
    )
  }
  labels <- levels(arms)[order]
  arm <- structure(match(as.integer(arms), order), levels = labels, class = "factor")
  list(
    arm = arm, treated = as.integer(arm) > 1L,
    labels = list(name = name, treated = labels[-1], control = labels[1], codes = codes[order], order = order)
  )
}

two_arms <- function(treated, labels) {
  structure(1L + treated, levels = c(labels$control, labels$treated), class = "factor")
}

check_arm_count <- function(values, name, role, most = 2) {
  if (length(values) == 1) {
    abort(
      "`{name}` has only one value ({values}), but the {role} needs 2.",
      "Check that the rows in use hold both arms.",
      .class = "treatment"
    )
  }
  if (length(values) > most) {
    abort(
      "`{name}` has {length(values)} values ({listing(values)}), but a {role}",
      "{limit}. Use `subset` to compare two of them.{or}",
      or = if (role == "treatment" && length(values) <= most_arms) {
        paste0(" ", called(functions_with("arms")), " compare several arms at once.")
      } else if (is.numeric(values) && length(values) > most_arms) {
        " For a dose, make groups with `cut()`."
      } else {
        ""
      },
      limit = if (most == 2) "needs 2" else paste("can have at most", most),
      .class = "treatment"
    )
  }
}

# The places of the arms among the labels, the control's first.
arm_order <- function(treated, control, codes, labels, name, argument = "treated") {
  if (!is.null(treated) && length(labels) > 2) {
    abort(
      "`treated` does not apply to the {length(labels)} arms of `{name}`. Name the arm to compare with in `control`."
    )
  }
  if (!is.null(treated) && !is.null(control)) abort("Give `treated` or `control`, but not both.")
  first <- if (!is.null(control)) {
    named_arm(control, codes, labels, name, "control")
  } else if (length(labels) > 2) {
    1L
  } else {
    3L - if (is.null(treated)) default_arm(codes, labels, name) else named_arm(treated, codes, labels, name, argument)
  }
  c(first, seq_along(labels)[-first])
}

default_arm <- function(codes, labels, name) {
  if (is.character(codes) || !is.null(codes) && !all(codes == 0:1)) {
    abort(
      "`{name}` has the values {quoted(labels)}. Say which is treated, as in",
      "`treated = {quoted(labels[2])}`.",
      .class = "treatment"
    )
  }
  2L
}

named_arm <- function(treated, codes, labels, name, argument = "treated") {
  if (is.factor(treated)) treated <- as.character(treated)
  if (is.atomic(treated) && length(treated) == 1) {
    label <- utf8_text(as.character(treated))
    bare <- function(text) trimws(text, whitespace = "[\\h\\v]")
    padded <- which(bare(labels) == bare(label))
    chosen <- c(which(labels == label), which(codes %in% treated), if (length(padded) == 1) padded)
    if (length(chosen) > 0) {
      return(chosen[1])
    }
  }
  abort("`{argument}` must be a value of `{name}` ({quoted(labels)}), not {describe(treated)}.", .class = "treatment")
}

input_names <- function(terms) as.character(unlist(lapply(terms, function(part) names(attr(part, "inputs")))))

# The weights that the extra formula `name` gives. They may depend only on the
# inputs of the `allowed` terms.
read_weight <- function(study, name, allowed) {
  part <- study$extras$parts[[name]]
  if (is.null(part)) {
    return(rep(1, length(study$rows)))
  }
  foreign <- setdiff(input_names(study$extras$terms[name]), input_names(allowed))
  if (length(foreign) > 0) {
    abort(
      "`{name}` must be a function of the covariates, but uses {ticked(foreign)}. Add it to the formula.",
      .class = "formula"
    )
  }
  weight <- single_column(part, name)
  if (!is.numeric(weight) && !is.logical(weight) || any(weight < 0) || all(weight == 0)) {
    abort(
      "`{name}` must give weights that are not negative and not all zero, but `{names(part)}` does not.",
      .class = "column"
    )
  }
  as.vector(weight, "double")
}

arm_labels <- function(fit) paste(fit$treatment$name, "=", levels(fit$arm))

fit_arm <- function(fit) fit[["arm"]] %||% two_arms(fit$treated, fit$treatment)

among_arm <- c(control = " among the controls", treated = " among the treated")
