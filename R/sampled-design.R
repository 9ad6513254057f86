#' The best sampling design for a treatment effect
#'
#' Treats a fit of [effect_sampled()] as a pilot study, and finds how to divide the next sample among the strata so
#' that the effect in each of its populations is estimated most precisely for the cost (Song and Yu 2022).
#'
#' @section The design:
#' If the share \eqn{q_s} of \eqn{n} rows is drawn from the stratum \eqn{s}, the variance of the estimate is
#' \deqn{\frac1n \sum_s \frac{J_s}{q_s}.}{(1 / n) sum of J_s / q_s.}
#' The noise \eqn{J_s} is the variance of the influence function within the stratum, scaled as in [effect_sampled()],
#' and is estimated from the pilot. If a row costs \eqn{c_s}, the variance for a given budget is smallest at
#' \deqn{q_s \propto \sqrt{J_s / c_s}.}{q_s proportional to sqrt(J_s / c_s).}
#'
#' Designs are compared at equal cost. Those that beat random sampling have a treated share between the population's,
#' \eqn{p}, and the share whose odds are
#' \deqn{\frac{J_1 / c_1}{J_0 / c_0} \cdot \frac{1 - p}{p},}{(J_1 / c_1) / (J_0 / c_0) * (1 - p) / p,}
#' where 1 stands for the treated and 0 for the controls. With strata, this range is for designs that sample at random
#' within each arm.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_sampled()] must hold, and the next study must sample the same strata and use the same
#' covariates as the pilot. The cost must be proportional to the number of rows in each stratum. The noises are treated
#' as known, so a small pilot gives a rough design, and the planned standard error has no margin for that. The variance
#' is that of large samples: do not follow a design that leaves a stratum with only a handful of rows.
#'
#' @inheritParams robust_confint
#' @param cost The cost of one observation: `c(treated = 4, control = 1)`, or a
#'   data frame like one of `shares` with the column `cost`. The default is 1.
#' @param n,budget,se At most one target: the total sample size, the total cost,
#'   or the standard error.
#' @param design Another design to evaluate, in the form of one element of
#'   `shares`. The default is the pilot's.
#' @return An object of class `optimal_design`. `as.data.frame()` and `tidy()` give a row for
#'   each population and stratum: the `population`'s name and treated `share`, the
#'   strata columns, `treated`, `stratum_share`, `cost`, `noise`, the `optimal`
#'   sampling share, and with a target the stratum's `n`.
#'
#'   `$summary` has a row for each population. `bound_optimal`, `bound_random` and
#'   `bound_design` are n times the variance at those designs. `gain` is the
#'   variance of random sampling over the best one, and `low` and `high` are the
#'   treated shares between which a design gains. With a target it adds `n`,
#'   `cost` and `se`. For a fit without `shares`, random sampling is not defined,
#'   and what depends on it is `NA`.
#'
#'   `summary()` compares the best design with random sampling and the pilot's, in `$designs`. `plot()` draws the
#'   standard error at equal cost against the treated share of the sample, for up to six populations.
#' @inherit effect_sampled references
#' @examples
#' set.seed(1)
#' people <- data.frame(d = rep(0:1, 500), x = runif(1000) < c(0.3, 0.6))
#' people$y <- people$d * (1 + people$x) + rnorm(1000)
#' fit <- effect_sampled(y ~ d | x, people, shares = c(0.05, 0.3))
#' optimal_design(fit, cost = c(treated = 4, control = 1), se = 0.05)
#' # Where 5% are treated, a standard error of 0.05 is reached most cheaply with 886 treated and
#' # 1,673 controls. Random sampling would cost 2.8 times as much. Where 30% are treated, it is
#' # nearly the best.
#' @export
optimal_design <- function(fit, cost = NULL, n = NULL, budget = NULL, se = NULL, design = NULL) {
  with_concerns({
    check_fit(fit, "semicausal_sampled", "effect_sampled()")
    strata <- fit$strata
    cost <- read_costs(cost, strata)
    target <- design_target(n, budget, se, cost)
    design <- if (is.null(design)) strata$sizes / sum(strata$sizes) else read_one_population(design, strata, "design")
    if (!is.null(fit$design)) {
      abort("The bound is that of the efficient estimators. Refit without `design`.", .class = "unsupported")
    }
    noise <- stratum_noise(fit, fit$shares)
    if (any(noise == 0)) {
      abort(
        "The pilot has no noise in {stratum_names(strata, rowSums(noise == 0) > 0)}, so it cannot guide a design.",
        .class = "column"
      )
    }
    warn_weak_basis(fit, fit$shares, "this design")
    plans <- lapply(seq_len(ncol(noise)), function(k) {
      plan <- plan_design(noise[, k], if (fit$shares_known) fit$shares[, k] else NA * cost, cost, design, target)
      label <- data.frame(population = colnames(fit$shares)[k], share = sum(plan$strata$stratum_share[c(FALSE, TRUE)]))
      list(table = cbind(label, strata$table, plan$strata), summary = cbind(label, plan$summary))
    })
    stack <- function(name) do.call(rbind, c(lapply(plans, `[[`, name), make.row.names = FALSE))
    structure(
      list(
        format = format_version, table = stack("table"), summary = stack("summary"), estimand = fit$estimand,
        design = design, concerns = fit[["concerns"]]
      ),
      class = "optimal_design"
    )
  })
}

read_costs <- function(cost, strata) {
  treated <- strata$table$treated
  if (is.data.frame(cost)) {
    cost <- stratum_values(cost, "cost", strata, "cost")
  } else if (is.numeric(cost) && identical(sort(names(cost)), c("control", "treated"))) {
    cost <- unname(cost[ifelse(treated, "treated", "control")])
  } else if (is.null(cost) || is_number(cost) && is.null(names(cost))) {
    cost <- rep(cost %||% 1, length(treated))
  } else {
    abort("`cost` must be like `c(treated = 4, control = 1)`, or a data frame of the strata, not {describe(cost)}.")
  }
  bad <- !is.finite(cost) | cost <= 0
  if (any(bad)) abort("`cost` must be positive, but is {listing(cost[bad])} for {stratum_names(strata, bad)}.")
  cost
}

design_target <- function(n, budget, se, cost) {
  target <- Filter(Negate(is.null), list(n = n, budget = budget, se = se))
  if (length(target) > 1) abort("Give one of `n`, `budget` and `se`, not {ticked(names(target))}.")
  if (!is.null(n)) check_count(n, length(cost))
  if (!is.null(budget)) check_number(budget, sum(cost), Inf, "[)")
  if (!is.null(se)) check_number(se, 0)
  target
}

plan_design <- function(noise, population, cost, design, target) {
  optimal <- sqrt(noise / cost) / sum(sqrt(noise / cost))
  bound <- function(shares) sum(noise / shares)
  # Within arms, the cost of a given variance depends on the odds o of treatment
  # as a / o + b * o, which takes each value twice.
  arm <- rep(1:2, length(noise) / 2)
  within <- population / rowsum(population, arm)[arm]
  ratio <- rowsum(noise / within, arm) / rowsum(cost * within, arm)
  share <- sum(population[arm == 2])
  ends <- c(share, stats::plogis(log(ratio[2] / ratio[1]) - stats::qlogis(share)))
  strata <- data.frame(stratum_share = population, cost, noise, optimal)
  summary <- data.frame(
    bound_optimal = bound(optimal), bound_random = bound(population), bound_design = bound(design),
    gain = bound(population) * sum(population * cost) / (bound(optimal) * sum(optimal * cost)),
    low = min(ends), high = max(ends)
  )
  if (length(target) > 0) {
    strata$n <- allocate(optimal, cost, noise, target)
    summary <- cbind(summary, n = sum(strata$n), cost = sum(strata$n * cost), se = sqrt(bound(strata$n)))
  }
  list(strata = strata, summary = summary)
}

# Whole sizes: enough for a standard error, or all that a size or budget allows.
allocate <- function(optimal, cost, noise, target) {
  if (!is.null(target$se)) {
    return(ceiling(optimal * sum(noise / optimal) / target$se^2))
  }
  price <- if (is.null(target$n)) cost else cost^0
  spare <- target[[1]] - sum(price)
  ideal <- optimal * target[[1]] / sum(optimal * price)
  sizes <- 1 + floor(optimal * spare / sum(optimal * price))
  repeat {
    left <- target[[1]] - sum(sizes * price)
    affordable <- price <= left
    if (!any(affordable)) break
    shortest <- which.max(ifelse(affordable, ideal - sizes, -Inf))
    sizes[shortest] <- sizes[shortest] + max(1, floor(left / price[shortest] / 100))
  }
  sizes
}
