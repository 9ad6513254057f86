#' Counterfactual policies
#'
#' A policy says how each person's propensity score P, their chance of treatment, would change to a new one, P*.
#'
#' * `policy_expand(a)` brings in the share `a` of those who are not treated:
#'   P* = P + a(1 - P).
#' * `policy_shift(z = a)` adds `a` to the instrument `z`. Several instruments
#'   can move together, and terms such as interactions follow them.
#' * `policy_set(z = a)` gives everyone the value `a` of the instrument. For a random offer,
#'   `policy_set(offered = 1)` makes it to all, and its effect is that among the compliers.
#'   In place of a value, give a function of the
#'   instrument, or a one-sided formula in the variables of the selection equation, for any other change.
#' * `policy_cap(z = a)` lowers the values above `a` to `a`.
#' * `policy_custom(fun)` gives any other P*.
#'
#' A vector of sizes gives as many policies. To mix kinds, pass a list of policies
#' to [effect_policy()]; a name in that list labels a single policy.
#'
#' @param a Shares above 0 and up to 1.
#' @param ... The shifts, values or caps, named by instrument.
#' @param fun A function of the propensity scores `p`, or of `p` and a data frame `z` of the
#'   variables in the selection equation, that returns the new propensity scores.
#' @param derivative A function like `fun` that returns its derivative by `p`.
#'   The default is a numerical one. The intervals take no account of jumps in `p`.
#' @param label The name of the coefficient.
#' @return An object of class `semicausal_policy`.
#' @examples
#' policy_expand(c(0.1, 0.2))
#' policy_shift(distance = c(-1, -0.5))
#' policy_cap(distance = c(2, 5))
#' policy_set(distance = ~ ifelse(rural, distance / 2, distance))
#' policy_custom(function(p, z) pmin(1, p + 0.1 * z$rural), label = "rural drive")
#' @export
policy_expand <- function(a) {
  if (!is.numeric(a) || length(a) == 0 || !isTRUE(all(a >= 0 & a <= 1))) {
    abort("`a` must be shares from 0 to 1, not {describe(a)}.")
  }
  if (any(a == 0)) abort("`a = 0` moves nobody, so it has no effect per person moved.")
  new_policy(lapply(as.double(a), function(size) {
    list(kind = "expand", size = size, label = paste0("expand(", signif(size, 6), ")"))
  }))
}

#' @rdname policy_expand
#' @export
policy_shift <- function(...) {
  shifts <- list(...)
  named <- length(shifts) > 0 && length(setdiff(names(shifts), "")) == length(shifts)
  finite <- vapply(shifts, function(shift) is.numeric(shift) && length(shift) > 0 && all(is.finite(shift)), NA)
  if (!named || !all(finite) || !all(lengths(shifts) %in% c(1, max(lengths(shifts))))) {
    abort(
      "Give finite shifts of one length, named by instrument, as in `policy_shift(distance = -1)`.",
      "For any other change, use `policy_set()`."
    )
  }
  shifts <- do.call(cbind, shifts)
  if (any(rowSums(shifts != 0) == 0)) abort("A shift of 0 moves nobody, so it has no effect per person moved.")
  varied <- which.max(apply(shifts, 2, function(shift) diff(range(shift))))
  new_policy(lapply(asplit(shifts, 1), function(shift) {
    label <- toString(paste0(colnames(shifts), ifelse(shift < 0, " - ", " + "), signif(abs(shift), 6)))
    list(kind = "shift", size = shift[[varied]], shift = c(shift), label = label)
  }))
}

#' @rdname policy_expand
#' @export
policy_set <- function(...) valued_policies("set", list(...), as.list(substitute(list(...)))[-1])

#' @rdname policy_expand
#' @export
policy_cap <- function(...) {
  caps <- list(...)
  if (!all(vapply(caps, is.numeric, NA))) abort("Give numbers, named by instrument, as in `policy_cap(distance = 2)`.")
  valued_policies("cap", caps, caps)
}

# A policy for each element of the `values`, which the user wrote as `expressions`.
valued_policies <- function(kind, values, expressions) {
  is_rule <- function(value) is.function(value) || inherits(value, "formula") && length(value) == 2
  values <- lapply(values, function(value) {
    if (is_rule(value)) list(value) else if (is.atomic(value) && !anyNA(value)) value
  })
  count <- max(lengths(values), 1)
  named <- length(values) > 0 && length(setdiff(names(values), "")) == length(values)
  if (!named || !all(lengths(values) %in% c(1, count))) {
    abort("Give values of one length, named by instrument, as in `policy_{kind}(distance = 2)`.")
  }
  varied <- values[[which.max(lengths(values))]]
  new_policy(lapply(seq_len(count), function(k) {
    own <- lapply(values, function(value) value[[min(k, length(value))]])
    texts <- unlist(Map(function(value, expression) {
      if (is_rule(value)) sub("^~", "", deparse1(expression)) else format(value, digits = 6)
    }, own, expressions))
    label <- toString(paste(names(own), c(set = "=", cap = "<=")[[kind]], texts))
    list(
      kind = kind, size = if (is.numeric(varied)) as.double(varied[k]) else NA_real_, values = own,
      label = cli::ansi_strip(cli::ansi_strtrim(label, 60))
    )
  }))
}

#' @rdname policy_expand
#' @export
policy_custom <- function(fun, derivative = NULL, label = "custom") {
  if (!is.function(fun)) abort("`fun` must be a function of `p` and `z`, not {describe(fun)}.")
  if (!is.null(derivative) && !is.function(derivative)) abort("`derivative` must be a function like `fun`.")
  if (!is.character(label) || length(label) != 1) abort("`label` must be one string, not {describe(label)}.")
  new_policy(list(list(kind = "custom", size = NA_real_, fun = fun, derivative = derivative, label = label)))
}

new_policy <- function(policies) structure(unname(policies), class = "semicausal_policy")

#' @export
print.semicausal_policy <- function(x, ...) {
  print_fields(c(Policies = paste(vapply(x, `[[`, "", "label"), collapse = "; ")))
  invisible(x)
}

# One list of single policies, named by their labels.
read_policies <- function(policy) {
  groups <- if (inherits(policy, "semicausal_policy")) list(policy) else policy
  if (!is.list(groups) || length(groups) == 0 || !all(vapply(groups, inherits, NA, "semicausal_policy"))) {
    abort("`policy` must come from `policy_expand()` or another `policy_*()` function, or be a list of these.")
  }
  for (k in which(nzchar(names(groups)) & lengths(groups) == 1)) groups[[k]][[1]]$label <- names(groups)[k]
  policies <- unlist(unname(groups), recursive = FALSE)
  if (length(policies) > 200) {
    abort("There are {length(policies)} policies, but the limit is 200.", .class = "too_large")
  }
  stats::setNames(policies, make.unique(vapply(policies, `[[`, "", "label")))
}

# The path of the new scores, for a policy that acts on the score.
apply_policy <- function(policy, p, inputs) {
  if (policy$kind == "expand") {
    return(new_path(policy$size, 1 - policy$size))
  }
  call <- function(fun, at, what) {
    second <- formals(args(fun))[-1][1]
    wants_data <- length(formals(args(fun))) > 1 && identical(unname(as.character(second)), "")
    values <- if (wants_data) fun(at, inputs) else fun(at)
    if (!is.numeric(values) || !length(values) %in% c(if (what != "`fun`") 1, length(p)) || !all(is.finite(values))) {
      abort(
        "The {what} of the policy \"{policy$label}\" must return",
        "a finite number for each score. Use `pmin()`, not `min()`."
      )
    }
    rep_len(as.vector(values), length(p))
  }
  scores <- call(policy$fun, p, "`fun`")
  if (any(scores < 0 | scores > 1)) {
    abort(
      "The policy \"{policy$label}\" gives scores from {signif(min(scores), 3)} to",
      "{signif(max(scores), 3)}, but they must be within 0 and 1."
    )
  }
  if (!is.null(policy$derivative)) {
    return(new_path(scores = scores, slopes = call(policy$derivative, p, "`derivative`")))
  }
  sides <- vapply(
    list(pmin(p + 1e-5, 1), pmax(p - 1e-5, 0)), function(at) (call(policy$fun, at, "`fun`") - scores) / (at - p), p
  )
  # At a jump, one side is huge and the other is the slope.
  jump <- which(abs(sides[, 1] - sides[, 2]) > 10)
  slope <- rowMeans(sides, na.rm = TRUE)
  slope[jump] <- ifelse(abs(sides[jump, 1]) < abs(sides[jump, 2]), sides[jump, 1], sides[jump, 2])
  new_path(scores = scores, slopes = slope)
}
