# lmtest's defaults test every coefficient against 0, with a symmetric interval. That is wrong for a ratio, and with
# few events. So these methods keep the result's own scale, and take from the caller only a variance or `df`.

#' @exportS3Method lmtest::coeftest
coeftest.semicausal_fit <- function(x, vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  x <- with_given_inference(x, vcov., df, ...)
  null <- no_effect(x)
  df <- reference_df(x)
  letter <- if (all(is.infinite(df)) || x$inference == "bootstrap") "z" else "t"
  table <- cbind(coef(x), standard_errors(x), z_values(x, null), p_values(x, null))
  colnames(table) <- c("Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)"))
  method <- paste0("Test against ", null, if (is_ratio(x)) " on the log scale", " (", inference_label(x), ")")
  fields <- c("coefficients", "vcov", "inference", "bootstrap", "least_errors", "wilson", "inverted", "scale")
  inference <- c(unclass(x)[intersect(names(x), fields)], list(df = df))
  structure(table,
    class = c("semicausal_coeftest", "coeftest"), method = method, df = min(df), nobs = nobs(x), inference = inference
  )
}

#' @exportS3Method lmtest::coeftest
coeftest.semicausal_arms <- coeftest.semicausal_fit # nolint: object_name_linter.

#' @export
confint.semicausal_coeftest <- function(object, parm = NULL, level = 0.95, ...) {
  ends <- interval_ends(attr(object, "inference"), check_level(level))
  if (is.null(parm)) ends else ends[match_terms(rownames(ends), parm), , drop = FALSE]
}

#' @exportS3Method lmtest::coefci
coefci.semicausal_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, # nolint: object_name_linter.
                                  df = NULL, ...) {
  if (!is.null(c(vcov., df))) x <- with_given_inference(x, vcov., df, ...)
  if (is.null(parm)) confint(x, level = level) else confint(x, parm, level)
}

#' @exportS3Method lmtest::coefci
coefci.semicausal_arms <- coefci.semicausal_fit # nolint: object_name_linter.

# Either argument asks for a Wald test, as it does in lmtest. Only a variance replaces the allowance for few events.
with_given_inference <- function(x, vcov, df, ...) {
  if (is.null(vcov)) require_inference(x)
  terms <- names(coef(x))
  if (is.null(vcov) && is.null(df)) {
    return(x)
  }
  if (!is.null(vcov)) {
    vcov <- as.matrix(if (is.function(vcov)) vcov(x, ...) else vcov)
    if (all(terms %in% rownames(vcov), terms %in% colnames(vcov))) vcov <- vcov[terms, terms, drop = FALSE]
    if (!is.numeric(vcov) || any(dim(vcov) != length(terms))) {
      abort("`vcov.` must be a covariance matrix of the {length(terms)} coefficient{?s}.")
    }
    x[c("vcov", "wilson", "inverted")] <- list(vcov, NULL, NULL)
  }
  df <- df %||% df.residual(x)
  x[c("inference", "bootstrap", "df")] <- list("asymptotic", NULL, replace(df, df <= 0, Inf))
  x
}
