# The generics of R that do not apply to a result say so.

# Why a result that has no method for one of these lacks it.
model_generics <- local({
  likelihood <- "it does not come from a likelihood or a sum of squares"
  rows <- "it has no model of each row's outcome"
  coefficients <- "it has no estimated coefficients with a variance"
  design <- "it does not come from a single model matrix"
  c(
    anova = likelihood, deviance = likelihood, logLik = likelihood, sigma = likelihood, fitted = rows, predict = rows,
    residuals = rows, coef = coefficients, confint = coefficients, df.residual = coefficients, vcov = coefficients,
    model.frame = "it keeps no data", nobs = "it keeps no data", model.matrix = design, terms = design,
    update = "it keeps no call"
  )
})

# Gives each class a method that explains itself, for every such generic that it does not serve.
register_refusals <- function() {
  refusal <- function(generic, class) {
    force(generic)
    force(class)
    function(...) {
      abort(
        "`{generic}()` does not apply to this result, because {reason}. Try {result_classes[[class]]}.",
        reason = model_generics[[generic]],
        .class = "unsupported"
      )
    }
  }
  for (class in names(result_classes)) {
    # The default method updates a distribution function.
    for (generic in setdiff(names(model_generics), if (class == "decon_cdf") "update")) {
      if (!exists(paste0(generic, ".", class), topenv(), inherits = FALSE)) {
        registerS3method(generic, class, refusal(generic, class), asNamespace("stats"))
      }
    }
  }
}
