!> The error of a sub-step, from how far the pace at its stage missed the pace that was expected.
!>
!> Errors in rain water are relative, however little rain there is, because accretion amplifies
!> them later. While rain grows slowly even that is too lax: an error then shifts the moment of
!> conversion, so the shift is bounded against the time that conversion itself takes.
module warmrain_step_error
  use warmrain_cells, only: lanes, no_number, no_water
  use warmrain_frozen_equations, only: merging, moments_t, paces, response_t, seeding, sink, &
                                       source, sweeping
  use warmrain_kinds, only: wp
  implicit none
  private
  public :: estimate_error

  real(wp), parameter, public :: typical_accretion = 6  !< [m3 kg-1 s-1]

  ! These turn the estimates into a bound on the true error. They were set by a search for the
  ! fewest sub-steps that keep every scheme well within the accuracy test's limits.
  real(wp), parameter :: water_weight = 0.07_wp, timing_weight = 0.55_wp, droplet_weight = 0.02_wp
  real(wp), parameter :: birth_weight = 0.007_wp, feedback_weight = 0.28_wp, sink_weight = 0.055_wp
  real(wp), parameter :: drift_offset = 0.07_wp, size_weight = 0.1_wp, resize_weight = 0.3_wp
  real(wp), parameter :: trace_rain = 0.01_wp  !< as a share of the water
  real(wp), parameter :: e_foldings = 3  !< of rain water, over which a drift builds up

contains

  !> The error on the scale of step_tolerance.
  pure subroutine estimate_error(dt, n, h, content, pace, surprise, now, midway, next, response, &
                                 error)
    real(wp), intent(in) :: dt                !< the host's step [s]
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), content(n)  !< [s], in-cloud water [kg m-3]
    real(wp), intent(in) :: pace(lanes, paces), surprise(lanes, paces)  !< the mean; the miss
    type(moments_t), intent(in) :: now, midway, next
    type(response_t), intent(in) :: response
    real(wp), intent(out) :: error(n)
    real(wp) :: seeded, per_drop, born, reseeded, reborn, water, droplets, drop_mass, cloud_matters
    real(wp) :: before, after, resized
    real(wp) :: per_growth, conversion, drift, lasting, trace, timing, piling_up
    integer :: i

    do i = 1, n
      seeded = response%seeding(i)/max(next%rain(i), no_water)
      per_drop = 1/max(next%nr(i), no_number)
      born = response%source(i)*per_drop
      reseeded = surprise(i, seeding)*seeded
      ! The pace has a kink near the size limit, which the last third of a step could pass unseen.
      before = now%rain(i)*midway%nr(i)
      after = midway%rain(i)*now%nr(i)
      resized = (after - before)/max(after + before, tiny(after))
      resized = (resized*resized)*(response%fewest(i)*per_drop)
      water = abs(reseeded) + h(i)*max(abs(surprise(i, sweeping)), &
                                       resize_weight*resized*pace(i, sweeping))
      droplets = abs(surprise(i, merging))*h(i)
      reborn = min(abs(surprise(i, source)*born - reseeded), 100.0_wp)
      ! Births may be feeding on themselves, and then a large error grows faster.
      drop_mass = reborn*(birth_weight + feedback_weight*reborn) &
                  + sink_weight*abs(surprise(i, sink))*h(i)*(response%unlimited(i)*per_drop)
      ! The last of the cloud matters only while it makes a good part of the raindrops.
      cloud_matters = min(4*max(midway%cloud(i), next%cloud(i), pace(i, source)*born), 1.0_wp)

      per_growth = 1/max(pace(i, sweeping)*h(i) + pace(i, seeding)*seeded, 1.0e-6_wp)
      conversion = max(pace(i, sweeping), typical_accretion*content(i))
      drift = min(water*per_growth, 100.0_wp)
      ! While the first rain outgrows accretion, most of an error in it is forgotten.
      lasting = min(4*max(conversion*h(i)*per_growth, next%rain(i), drift*drift), 1.0_wp)
      ! In a trace of rain the drops' size sets the pace, for all the time that is left.
      trace = max(1 - midway%rain(i)*(1/trace_rain), 0.0_wp)
      timing = drift*(drift + drift_offset)*min(dt - h(i), e_foldings*h(i)*per_growth)
      timing = conversion*(timing + (size_weight*trace)*reborn*(dt - h(i)))
      piling_up = 1 + 3.5_wp*min(conversion*dt, 1.5_wp)  ! a long host step sums many errors

      error(i) = max(piling_up*max(water_weight*lasting*water, droplet_weight*droplets), &
                     timing_weight*timing)
      error(i) = min(max(cloud_matters*error(i), piling_up*drop_mass), 1.0e10_wp)
    end do
  end subroutine estimate_error
end module warmrain_step_error
