# The left side if there is one, kept whole by I(), and then the parts of the right side.
split_formula <- function(formula, usage, data = NULL) {
  wanted <- length(Formula::Formula(stats::as.formula(usage)))
  if (!inherits(formula, "formula")) {
    abort("`formula` must be a formula like `{usage}`, not {describe(formula)}.", .class = "formula")
  }
  whole <- Formula::as.Formula(formula)
  refuse_grouping_terms(formula[[length(formula)]], if (is.list(data)) data)
  if (!identical(length(whole), wanted)) {
    abort(
      "`formula` must have the form `{usage}`, not `{deparse1(formula)}`.{hint}",
      hint = if (endsWith(usage, "treatment | covariates") && length(whole)[2] == 1) {
        bar_hint(formula)
      } else if (endsWith(usage, "covariates | instrument")) {
        " For no covariates, write `| 1 |`."
      } else {
        ""
      },
      .class = "formula"
    )
  }
  c(lapply(attr(whole, "lhs"), protected), attr(whole, "rhs"))
}

# An object of the Formula package has another length than the formula that it stands for.
plain_formula <- function(formula) if (inherits(formula, "Formula")) stats::formula(formula) else formula

protected <- function(code) call("I", code)

# How to write a formula of lm() with a bar.
bar_hint <- function(formula) {
  side <- formula[[length(formula)]]
  # MatchIt and WeightIt have the treatment on the left.
  or <- if (has_outcome(formula) && is_call_to(side, "+") && !is_surv_call(formula[[2]])) {
    paste0(" If `", deparse1(formula[[2]]), "` is, write `outcome ~ ", deparse1(call("|", formula[[2]], side)), "`.")
  }
  covariates <- list()
  while (is_call_to(side, c("+", "*")) && length(side) == 3) {
    covariates <- c(list(side[[3]]), covariates)
    side <- side[[2]]
  }
  if (identical(side, quote(.))) side <- quote(treatment)
  formula[[length(formula)]] <- call("|", side, if (length(covariates) > 0) join_calls("+", covariates) else 1)
  case <- if (length(covariates) > 0) paste0("If `", deparse1(side), "` is the treatment") else "For no covariates"
  paste0(" ", case, ", write `", deparse1(formula), "`.", or)
}

# The terms by which other packages declare dependent rows. R would read (1 | site) as a logical, and cluster(id) as id.
refuse_grouping_terms <- function(side, data) {
  while (is_call_to(side, c("+", "|")) && length(side) == 3) {
    refuse_grouping_terms(side[[3]], data)
    side <- side[[2]]
  }
  inner <- if (is_call_to(side, "(")) side[[2]]
  is_group <- function(code) is.name(code) && length(unique(data[[as.character(code)]])) > 3
  is_random <- is_call_to(inner, c("|", "||")) &&
    (is.numeric(inner[[2]]) || is_call_to(inner[[2]], "+") || is_group(inner[[3]]))
  if (is_random || is_call_to(side, c("cluster", "frailty")) && length(side) > 1) {
    abort(
      "The formula cannot have `{deparse1(side)}`. To allow for rows that depend on each other, use",
      "`cluster = ~{group}`. To adjust for `{group}` as well, add `factor({group})` to the covariates.",
      group = all.vars(if (is_random) inner[[3]] else side[[2]])[1], .class = "formula"
    )
  }
}

has_outcome <- function(formula) !inherits(formula, "formula") || length(plain_formula(formula)) == 3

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
  roles <- c(roles, unlist(lapply(extras[c("cluster", "blocks", "counts", "weights", "uptake")], all.vars)))
  design_columns <- attr(data, "design_columns")
  if (!is.null(design_columns) && "." %in% unlist(lapply(sides, all.vars))) roles <- c(roles, design_columns())
  others <- setdiff(names(data), c(roles, Filter(is.name, as.list(extras$propensity)[-1])))
  lapply(c(sides, extras), function(side) {
    if ("." %in% all.vars(side) && length(others) == 0) {
      abort("The formula has a `.`, but `data` has no other columns.", .class = "formula")
    }
    check_term_count(side, length(others))
    # terms() is slow on thousands of columns, and a bare dot needs it only once.
    if (identical(side, quote(.))) {
      return(stats::terms(one_sided(join_calls("+", lapply(others, as.name)))))
    }
    # terms() warns if a dot loses a variable that it never stood for.
    template <- list2DF(sapply(union(others, subtracted(side)), function(name) logical(), simplify = FALSE))
    terms <- tryCatch(stats::terms(one_sided(side), data = template), error = function(e) {
      abort(
        "`{deparse1(side)}` is no valid part of a formula: {conditionMessage(e)}. Write columns without quotation",
        "marks, and arithmetic within `I()`.",
        .class = "formula"
      )
    })
    if (!is.null(attr(terms, "offset"))) {
      abort("The formula has an offset, which these models cannot use. Leave it out.", .class = "formula")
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

# The variables that minus signs remove from a part that begins with a bare dot, and has no other.
subtracted <- function(side) {
  names <- character()
  dots <- sum(all.names(side) == ".")
  while (is_call_to(side, c("-", "+")) && length(side) == 3) {
    if (is_call_to(side, "-") && is.name(side[[3]])) names <- c(names, as.character(side[[3]]))
    side <- side[[2]]
  }
  if (dots == 1 && identical(side, quote(.))) names
}

# terms() itself would take hours over a formula such as .^10.
check_term_count <- function(side, dot) {
  variables <- length(all.vars(side)) + dot * ("." %in% all.vars(side))
  count <- count_terms(side, dot)
  if (count - variables > widest_formula) {
    abort(
      "The formula expands to about {with_commas(signif(count, 2))} terms, but the limit is",
      "{with_commas(widest_formula)}. Leave out some interactions.",
      .class = "too_large"
    )
  }
}

# At most how many terms a part has, if a dot stands for `dot` of them.
count_terms <- function(side, dot) {
  total <- 0
  while (is_call_to(side, c("+", "-")) && length(side) == 3) {
    if (is_call_to(side, "+")) total <- total + count_terms(side[[3]], dot)
    side <- side[[2]]
  }
  if (!is_call_to(side, c("(", ":", "*", "/", "^"))) {
    return(total + if (identical(side, quote(.))) dot else 1)
  }
  a <- count_terms(side[[2]], dot)
  b <- if (length(side) == 3) count_terms(side[[3]], dot)
  total + switch(as.character(side[[1]]),
    "(" = a, ":" = a * b, "/" = a + b, "*" = a + b + a * b,
    "^" = sum(choose(a, seq_len(if (is_number(side[[3]])) max(1, min(a, side[[3]])) else 1)))
  )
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
