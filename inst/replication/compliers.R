# effect_late(), and the checks of effect_policy() on its outcome equation.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

model <- y ~ d | x1 + x2 + x3 | z

# People rank by `u`. The lowest `always` of them take the treatment anyway, and the next `share` comply. Their outcomes
# differ by type, and the compliers gain 1. `shared` is noise that a cluster has in common.
offer_trial <- function(n, share = 0.5, always = 0.1, z = NULL, shared = 0, u = stats::runif(n)) {
  data <- data.frame(x1 = stats::rnorm(n), x2 = stats::rexp(n), x3 = stats::rbinom(n, 1, 0.4))
  data$z <- z %||% stats::rbinom(n, 1, stats::plogis(0.5 * data$x1 - 0.4 * data$x3))
  data$d <- as.integer(u < always + share * data$z)
  gain <- ifelse(u < always, 2, 1) + 0.5 * data$x1
  data$y <- gain * data$d + 2 * (0.5 - u) + data$x1 + 0.3 * data$x1^2 + sqrt(data$x2) + stats::rnorm(n) + shared
  data
}

`%||%` <- function(x, y) if (is.null(x)) y else x

curved_outcome <- function() {
  data <- wooldridge::k401ksubs
  data$y <- 10 * data$p401k + 0.012 * data$inc^2 + stats::rnorm(9275, 0, 20)
  data
}

villages <- function(count, size = 20, share = 0.5) {
  id <- rep(seq_len(count), 1 + stats::rpois(count, size * stats::rgamma(count, 3, 3)))
  u <- stats::pnorm(sqrt(0.2) * stats::rnorm(count)[id] + sqrt(0.8) * stats::rnorm(length(id)))
  z <- sample(rep_len(0:1, count))[id]
  cbind(offer_trial(length(id), share, z = z, shared = 0.5 * stats::rnorm(count)[id], u = u), id)
}

judge <- function(samples, fit, truth = 1) {
  averages(samples, function() {
    own <- fit()
    ends <- stats::confint(own)
    c(
      coverage = covers(own, truth), wald = abs(coef(own)[[1]] - truth) < 1.96 * sqrt(vcov(own)[1]),
      unbounded = is.infinite(ends[2]), F = own$strength, above = coef(own)[[1]] > truth
    )
  })
}

part("curved", named_rows(list(curved = judge(1000, truth = 10, function() {
  effect_late(y ~ p401k | inc + age + marr + fsize | e401k, curved_outcome())
}))))

# These shares of compliers give first stages with F statistics of about 2, 5, 10, 50 and 200.
part("strength", show(over(share = c(0.03, 0.06, 0.095, 0.235, 0.435), function(share) {
  judge(1000, function() effect_late(model, offer_trial(1000, share, 0.25)))
})))

part("clusters", named_rows(list(
  sixty = judge(1000, function() effect_late(model, villages(60), cluster = ~id)),
  sixteen = judge(1000, function() effect_late(model, villages(16), learner = learn_glm(), cluster = ~id)),
  weak = judge(1000, function() effect_late(model, villages(40, share = 0.1), learner = learn_glm(), cluster = ~id))
)))

part("designs", {
  fit <- function(data, formula = model, ...) effect_late(formula, data, learner = learn_glm(), ...)
  sampled <- function(data) {
    data$w <- 1 + 2 * (data$y < 1)
    data[stats::runif(nrow(data)) < 1 / data$w, ]
  }
  # Those without the treatment are lost more often.
  leaky <- function(data) {
    transform(data, y = ifelse(stats::runif(nrow(data)) < stats::plogis(x1 - 0.5 - 1.5 * d), NA, y))
  }
  event <- function(data, risk) transform(data, y = stats::rbinom(nrow(data), 1, risk * (1 + d) * (0.6 + x3)))
  paired <- function(n) {
    cbind(
      offer_trial(n, z = rep(0:1, n / 2), shared = rep(stats::rnorm(n / 2), each = 2)),
      pair = (seq_len(n) + 1) %/% 2
    )
  }
  named_rows(list(
    one_sided = judge(500, function() fit(offer_trial(600, 0.6, 0))),
    few_always = judge(500, function() fit(offer_trial(600, 0.6, 0.02))),
    small = judge(500, function() fit(offer_trial(80, 0.6))),
    weights = judge(500, function() fit(sampled(offer_trial(1500)), weights = ~w)),
    both = judge(500, function() fit(sampled(villages(60)), weights = ~w, cluster = ~id)),
    known = judge(500, function() fit(offer_trial(600, z = stats::rbinom(600, 1, 0.7)), propensity = 0.7)),
    pairs = judge(500, function() fit(paired(300), blocks = ~pair)),
    attrition = judge(500, function() fit(leaky(offer_trial(1500)), attrition = "model")),
    lost_in_clusters = judge(500, function() fit(leaky(villages(60)), attrition = "model", cluster = ~id)),
    few_events = judge(500, truth = 0.01, function() fit(event(offer_trial(600), 0.01))),
    events_in_clusters = judge(500, truth = 0.01, function() fit(event(villages(40), 0.01), cluster = ~id))
  ))
})

# The compliers' means, their ratio, and the effect by x3 and along x1.
part("questions", show(over(share = c(0.15, 0.5), function(share) {
  untreated <- 2 * (0.5 - 0.1 - share / 2) + 0.3 + gamma(1.5)
  averages(500, function() {
    fit <- effect_late(model, offer_trial(1500, share), learner = learn_glm())
    groups <- compare_arms(fit, by = ~x3)
    curve <- compare_arms(fit, by = ~x1)
    c(
      mean = covers(arm_means(fit), untreated + 0:1), ratio = covers(compare_arms(fit, "ratio"), 1 + 1 / untreated),
      group = covers(groups, 1), band = all(covers(curve, 1 + 0.5 * curve$terms$at))
    )
  })
})))

# How often the default finds a fault, and how often it misses without a warning.
part("warnings", {
  # A share of those with x3 = 1 defy the offer, and gain 4. Without any, the first stage there is zero.
  defiant <- function(share) {
    data <- offer_trial(2000, 0.5, 0.3)
    other <- offer_trial(2000, 0, 0)
    other$d <- as.integer(stats::runif(2000) < 0.4 - share * other$z)
    rbind(data[data$x3 == 0, ], transform(other, y = y + 4 * d)[other$x3 == 1, ])
  }
  leaky <- function(slope) {
    transform(offer_trial(2000, 0.5, 0), y = ifelse(stats::runif(2000) < stats::plogis(0.4 - slope * d), NA, y))
  }
  named_rows(lapply(alist(
    no_first_stage = defiant(0), defiers = defiant(0.15), lost_at_random = leaky(0), refusers_lost = leaky(3)
  ), function(data) {
    averages(300, function() {
      fit <- effect_late(model, eval(data), learner = learn_glm())
      c(coverage = covers(fit, 1), silent = !covers(fit, 1) && is.null(fit$concerns))
    })
  }))
})

# The policy that makes everyone eligible, whose effect is 10: with the curved outcome, after the update() that its
# warning gives, and with an outcome that is linear. Then designs of simulate_design() on which the model holds.
part("policy", {
  formula <- y ~ p401k | inc + age + marr + fsize | inc + age + marr + fsize + e401k
  judge_policy <- function(samples, truth, fit) {
    averages(samples, function() {
      own <- fit()
      c(
        coverage = covers(own, truth), equation = "semicausal_specification" %in% names(own$concerns),
        silent = !covers(own, truth) && is.null(own$concerns)
      )
    })
  }
  eligible <- function(data, added = NULL) {
    own <- if (is.null(added)) formula else stats::update(Formula::Formula(formula), added)
    effect_policy(own, data, policy_set(e401k = 1))
  }
  linear <- function() transform(wooldridge::k401ksubs, y = 10 * p401k + inc + stats::rnorm(9275, 0, 20))
  named_rows(list(
    curved = judge_policy(200, 10, function() eligible(curved_outcome())),
    updated = judge_policy(200, 10, function() eligible(curved_outcome(), . ~ . | . + I(inc^2) | . + I(inc^2))),
    linear = judge_policy(200, 10, function() eligible(linear()))
  ))
  show(over(noise = 0:1, selection = c(1, 15), function(noise, selection) {
    averages(250, function() {
      data <- simulate_design("policy", 1000, noise = noise, selection = selection)
      fit <- effect_policy(y ~ s | x.1 + x.2 | x.1 + x.2 + z.1 + z.2, data, policy_expand(0.1))
      c(equation = "semicausal_specification" %in% names(fit$concerns), curve = noting_warnings(mte(fit))$warned)
    })
  }))
})
