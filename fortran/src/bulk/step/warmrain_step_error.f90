!> The error of a sub-step, from the misses: how far each rate at its stage lay from the prediction.
!>
!> A miss times the sensitivity to that rate is a relative error in one moment. Errors in rain water
!> stay relative, however little rain there is, because accretion amplifies them later. While rain
!> grows slowly even that is too lax: an error then shifts the moment of conversion, so the shift
!> is bounded against the time that conversion itself takes.
module warmrain_step_error
  use warmrain_cells, only: host_block_t, lanes, no_number, no_water
  use warmrain_frozen_equations, only: accretion, autoconversion, birth, rain_loss, rate_count, &
                                       self_collection, sensitivity_t
  use warmrain_host_terms, only: first_perturbation, last_perturbation, relative_variance
  use warmrain_kinds, only: sp
  use warmrain_parcels, only: state_t
  implicit none
  private
  public :: estimate_error, allow_for_host_terms, bound_change, calm_change

  real(sp), parameter, public :: typical_accretion = 6  !< [m3 kg-1 s-1]

  !> A miss is of lower order than the step's true error, and each weight is the share of it that
  !> shows in the result. tools/tune_step.py searches for those that need the fewest sub-steps
  !> and keep every scheme within the accuracy that the manual states.
  type, public :: error_weights_t
    real(sp) :: rain_water
    real(sp) :: droplet_mass
    real(sp) :: birth
    real(sp) :: birth_squared  !< births may be feeding on themselves
    real(sp) :: rain_loss
    real(sp) :: size_limit  !< a change of drop size near the limit
    real(sp) :: timing
    real(sp) :: timing_linear  !< the part of the timing's error that is linear in a miss
    real(sp) :: timing_by_size  !< the part that comes from the size of a trace of rain
    real(sp) :: first_tries  !< sub-steps to an e-folding of rain, at a cell's first try
    real(sp) :: caution      !< the next try aims at an error of 1/caution**2
  end type error_weights_t

  type(error_weights_t), parameter, public :: tuned_weights = error_weights_t( &
    rain_water=0.031_sp, &
    droplet_mass=0.02_sp, &
    birth=0.007_sp, &
    birth_squared=0.14_sp, &
    rain_loss=0.055_sp, &
    size_limit=0.3_sp, &
    timing=0.2_sp, &
    timing_linear=0.07_sp, &
    timing_by_size=0.1_sp, &
    first_tries=4.5_sp, &
    caution=2.0_sp)

  !> For a scheme whose traits say that it is smooth.
  type(error_weights_t), parameter, public :: smooth_weights = error_weights_t( &
    rain_water=0.034_sp, &
    droplet_mass=0.02_sp, &
    birth=0.005_sp, &
    birth_squared=0.12_sp, &
    rain_loss=0.0086_sp, &
    size_limit=0.3_sp, &
    timing=0.14_sp, &
    timing_linear=0.07_sp, &
    timing_by_size=0.07_sp, &
    first_tries=6.3_sp, &
    caution=1.8_sp)

  real(sp), parameter :: trace_rain = 0.01_sp  !< as a share of the water
  real(sp), parameter :: e_foldings = 3  !< of rain water, over which an error in growth builds up
  !> An error in the cloud or in the first rain counts in full once its share reaches this.
  real(sp), parameter :: telling_share = 0.25_sp
  !> The errors of a host step's sub-steps add up: about this many for each e-folding of conversion,
  !> over those in which most of the water converts.
  real(sp), parameter :: substeps_per_e_folding = 3.5_sp, converting_e_foldings = 1.5_sp

contains

  !> The e-foldings of any moment that one evaluation may serve for. Rates that lag by half a step
  !> delay the rain by about two steps in all, which then moves about 0.1 % of the water.
  pure function calm_change(tolerance) result(change)
    real(sp), intent(in) :: tolerance
    real(sp) :: change

    change = min(tolerance, 0.01_sp)/5
  end function calm_change

  !> Positive where a step with the rates of its start has changed too much to stand.
  pure subroutine bound_change(tolerance, dt, n, content, rate, now, next, excess)
    real(sp), intent(in) :: tolerance, dt
    integer, intent(in) :: n
    real(sp), intent(in) :: content(n), rate(lanes, rate_count)  !< [kg m-3], [s-1]
    type(state_t), intent(in) :: now, next
    real(sp), intent(out) :: excess(n)
    real(sp), parameter :: for_size = 50  !< the rates follow the drops' mean mass only weakly
    real(sp) :: most, fastest, before, after
    integer :: i

    most = calm_change(tolerance)
    do i = 1, n
      fastest = max(typical_accretion*content(i), rate(i, accretion), rate(i, autoconversion), &
                    abs(rate(i, self_collection)), abs(rate(i, rain_loss)))
      before = now%rain(i)*next%drops(i)
      after = next%rain(i)*now%drops(i)
      excess(i) = max(fastest*dt - most, abs(after - before) - (for_size*most)*before)
    end do
  end subroutine bound_change

  !> The error on the scale of step_tolerance.
  pure subroutine estimate_error(weights, dt, n, h, content, rate, miss, now, midway, next, &
                                 sensitivity, error)
    type(error_weights_t), intent(in) :: weights
    real(sp), intent(in) :: dt                !< the host's step [s]
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n), content(n)  !< [s], in-cloud water [kg m-3]
    real(sp), intent(in) :: rate(lanes, rate_count), miss(lanes, rate_count)  !< means over h
    type(state_t), intent(in) :: now, midway, next
    type(sensitivity_t), intent(in) :: sensitivity
    real(sp), intent(out) :: error(n)
    type(error_weights_t) :: w
    ! Relative errors, and relative sensitivities to the two sources [s], [kg s]
    real(sp) :: in_new_water, in_water, in_droplet_mass, in_new_size, in_drop_mass, in_growth
    real(sp) :: per_autoconversion, per_birth
    real(sp) :: per_drop, before, after, resized, cloud_matters, per_growth, conversion, lasting
    real(sp) :: least_rain, trace, timing, accumulation
    integer :: i

    w = weights
    do i = 1, n
      ! Without autoconversion no rain forms, however much a first drop would have grown.
      least_rain = real(no_water, sp)*(1 + sensitivity%to_autoconversion(i))
      per_autoconversion = sensitivity%to_autoconversion(i)/max(next%rain(i), least_rain)
      per_drop = 1/max(next%drops(i), real(no_number, sp))
      per_birth = sensitivity%to_birth(i)*per_drop
      in_new_water = miss(i, autoconversion)*per_autoconversion
      ! The rates have a kink near the size limit, which the last third of a step could pass unseen.
      before = now%rain(i)*midway%drops(i)
      after = midway%rain(i)*now%drops(i)
      resized = (after - before)/max(after + before, tiny(after))
      resized = (resized*resized)*(sensitivity%drops_at_limit(i)*per_drop)
      in_water = abs(in_new_water) + h(i)*max(abs(miss(i, accretion)), &
                                              w%size_limit*resized*rate(i, accretion))
      in_droplet_mass = abs(miss(i, self_collection))*h(i)
      in_new_size = min(abs(miss(i, birth)*per_birth - in_new_water), 100.0_sp)
      in_drop_mass = in_new_size*(w%birth + w%birth_squared*in_new_size) &
                     + w%rain_loss*abs(miss(i, rain_loss))*h(i) &
                     *(sensitivity%drops_unlimited(i)*per_drop)
      ! The last of the cloud matters only while it makes a good part of the raindrops.
      cloud_matters = min(max(midway%cloud(i), next%cloud(i), rate(i, birth)*per_birth) &
                          *(1/telling_share), 1.0_sp)

      per_growth = 1/max(rate(i, accretion)*h(i) + rate(i, autoconversion)*per_autoconversion, &
                         1.0e-6_sp)  ! e-foldings of rain in this step
      conversion = max(rate(i, accretion), typical_accretion*content(i))  ! [s-1]
      in_growth = min(in_water*per_growth, 100.0_sp)
      ! While the first rain outgrows accretion, most of an error in it is forgotten.
      lasting = min(max(conversion*h(i)*per_growth, next%rain(i), in_growth*in_growth) &
                    *(1/telling_share), 1.0_sp)
      ! In a trace of rain the drops' size sets the growth, for all the time that is left.
      trace = max(1 - midway%rain(i)*(1/trace_rain), 0.0_sp)
      timing = in_growth*(in_growth + w%timing_linear)*min(dt - h(i), e_foldings*h(i)*per_growth)
      timing = conversion*(timing + (w%timing_by_size*trace)*in_new_size*(dt - h(i)))
      accumulation = 1 + substeps_per_e_folding*min(conversion*dt, converting_e_foldings)

      error(i) = max(accumulation*max(w%rain_water*lasting*in_water, &
                                      w%droplet_mass*in_droplet_mass), w%timing*timing)
      error(i) = min(max(cloud_matters*error(i), accumulation*in_drop_mass), 1.0e10_sp)
    end do
  end subroutine estimate_error

  !> smooth_weights are tuned without variance or perturbation, either of which can bring the rain
  !> far sooner. The error of a cell that has them counts for more.
  pure subroutine allow_for_host_terms(n, host, error)
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(sp), intent(inout) :: error(n)
    real(sp), parameter :: most = 3  !< the factor from a variance or a perturbation of 1
    real(sp) :: departure
    integer :: i

    if (.not. (host%given(relative_variance) .or. host%given(first_perturbation))) return
    do i = 1, n
      departure = real(host%term(i, relative_variance) &
                       + sum(abs(host%term(i, first_perturbation:last_perturbation))), sp)
      error(i) = error(i)*min(1 + (most - 1)*departure, most)
    end do
  end subroutine allow_for_host_terms
end module warmrain_step_error
