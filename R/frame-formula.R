# The left side if there is one, kept whole by I(), and then the parts of the right side.
split_formula <- function(formula, usage) {
  wanted <- length(Formula::Formula(stats::as.formula(usage)))
  if (!inherits(formula, "formula")) {
    abort("`formula` must be a formula like `{usage}`, not {describe(formula)}.", .class = "formula")
  }
  whole <- Formula::as.Formula(formula)
  if (!identical(length(whole), wanted)) {
    abort("`formula` must have the form `{usage}`, not `{deparse1(formula)}`.", .class = "formula")
  }
  c(lapply(attr(whole, "lhs"), function(side) call("I", side)), attr(whole, "rhs"))
}

has_outcome <- function(formula) !inherits(formula, "formula") || length(formula) == 3

extra_side <- function(formula, name) {
  if (!inherits(formula, "formula") || length(formula) != 2) {
    abort("`{name}` must be a one-sided formula such as `~column`, not {describe(formula)}.", .class = "formula")
  }
  if (name %in% c("focus", "weight", "weights", "counts", "propensity")) call("I", formula[[2]]) else formula[[2]]
}

# The terms of each part, free of the variables that a minus sign removed. A
# dot stands for the columns that are neither the outcome nor the treatment.
part_terms <- function(sides, extras, data) {
  roles <- unlist(lapply(utils::head(sides, min(2, length(sides) - 1)), all.vars))
  # A column of scores is no covariate, but those that scores are computed from are.
  roles <- c(roles, unlist(lapply(extras[c("cluster", "counts", "weights")], all.vars)), attr(data, "design_columns"))
  others <- setdiff(names(data), c(roles, Filter(is.name, as.list(extras$propensity)[-1])))
  template <- list2DF(sapply(others, function(name) logical(), simplify = FALSE))
  lapply(c(sides, extras), function(side) {
    if ("." %in% all.vars(side) && length(others) == 0) {
      abort("The formula has a `.`, but `data` has no other columns.", .class = "formula")
    }
    terms <- stats::terms(one_sided(side), data = template)
    if (!is.null(attr(terms, "offset"))) {
      abort("The formula has an offset, which these models cannot use.", .class = "formula")
    }
    variables <- as.list(attr(terms, "variables"))[-1]
    products <- lapply(seq_along(attr(terms, "term.labels")), function(k) {
      join_calls(":", variables[attr(terms, "factors")[, k] > 0])
    })
    if (attr(terms, "intercept") == 0 || length(products) == 0) {
      products <- c(attr(terms, "intercept"), products)
    }
    stats::terms(one_sided(join_calls("+", products)))
  })
}

join_calls <- function(operator, operands) {
  Reduce(function(left, right) call(operator, left, right), operands)
}

one_sided <- function(side) stats::as.formula(call("~", side), globalenv())

# The formula with each dot spelt out, so that update() needs no data.
expand_dots <- function(formula, sides, terms) {
  right <- Map(function(side, part) if ("." %in% all.vars(side)) part[[2]] else side, sides, terms)
  formula[[length(formula)]] <- join_calls("|", if (has_outcome(formula)) right[-1] else right)
  formula
}

# A formula's environment may hold large data, which a saved fit must not.
detach_formula <- function(formula) {
  stats::as.formula(as.call(as.list(unclass(formula))), globalenv())
}

# update() on the whole would read 1 - y as terms, and lose the brackets of
# (x > 0). So each dot takes its own part, and parts left out stay as they are.
update_formula <- function(old, new) {
  fill <- function(side, previous) do.call(substitute, list(side, list(. = previous)))
  parts <- attr(Formula::as.Formula(old), "rhs")
  changes <- attr(Formula::as.Formula(new), "rhs")
  if (length(changes) > length(parts)) abort("The new formula has more parts than the fit's.", .class = "formula")
  changed <- seq_along(changes)
  parts[changed] <- lapply(part_terms(Map(fill, changes, parts[changed]), NULL, NULL), `[[`, 2)
  left <- if (has_outcome(old)) old[[2]]
  if (has_outcome(new)) left <- fill(new[[2]], left)
  as.call(c(quote(`~`), left, join_calls("|", parts)))
}
