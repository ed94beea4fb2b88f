!> How long a column's sub-step may be.
!>
!> The two sweeps of a sub-step solve it in different ways, so their difference estimates the error.
!> It is judged by what a host sees: the cloud, the rain, the size of its drops and the rain that
!> reaches the ground. The estimate is a weighted sum of the parts that are listed below. The
!> weights are empirical, not derived.
module warmrain_column_error
  use warmrain_cells, only: no_number, no_water
  use warmrain_kinds, only: sp, wp
  use warmrain_layers, only: layers_t
  use warmrain_moments, only: cloud_mass, cloud_tail, evaporated_mass, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_step_error, only: number_tolerance
  implicit none
  private
  public :: substep_error, is_short_fall, is_slow_change, relative_difference

  !> The step_tolerance for which the manual states the accuracy.
  real(wp), parameter, public :: usual_tolerance = 0.01_wp

  !> A trace is an amount of water too small to need relative accuracy. Each of these is multiplied
  !> by the column's cover, and added to the amount by which an error is divided.
  real(wp), parameter :: trace_of_cloud = 1.0e-4_wp          !< [kg m-2]
  real(wp), parameter :: trace_of_rain = 1.0e-3_wp           !< [kg m-2]
  real(wp), parameter :: trace_in_cloud = 1.0e-8_wp          !< of rain in a cloud [kg kg-1]

  !> The error is a weighted sum of these parts. Each is a share of some amount, and "difference"
  !> means that between the two sweeps.
  integer, parameter :: &
    cloud_profile = 1, &  ! the differences in cloud water, summed without sign, over its path
    rain_profile = 2, &   ! the same for rain
    front = 3, &          ! the difference in all the rain below a level, at the worst level
    drop_size = 4, &      ! the relative difference in raindrop number, weighted by rain water
    onset = 5, &          ! the relative difference in rain, weighted by the cloud that it collects
    cloud_change = 6, &   ! the square of the relative change in cloud water over the sub-step
    rain_change = 7       ! the same for the rain water path
  !> tools/column_accuracy.py measures the accuracy that these give. The last two parts limit the
  !> change itself, because the two sweeps can agree by chance although both are wrong.
  real(wp), parameter :: weights(rain_change) = &
    [2.0_wp, 2.0_wp, 0.3_wp, 0.3_wp, 2.0_wp, 0.5_wp, 0.25_wp]

contains

  !> For the column whose layers run from `top` to `bottom`, on the scale of step_tolerance.
  pure function substep_error(top, bottom, air, cover, start, first, second, first_fallen, fallen, &
                              e_foldings, steps_ahead, has_third_moments) result(error)
    integer, intent(in) :: top, bottom
    real(wp), intent(in) :: air(bottom)  !< [kg m-2]
    real(wp), intent(in) :: cover        !< the share of the column's area that its water fills
    !> (layer, moment): at the start of the sub-step, and after each sweep
    real(wp), intent(in), contiguous :: start(:, :), first(:, :), second(:, :)
    !> The rain that has landed since the host's step began, by each sweep [kg m-2]
    real(wp), intent(in) :: first_fallen, fallen
    !> Accretion may yet amplify the rain by exp of this within the host's step. The larger it is,
    !> the more an error in a trace of rain matters.
    real(wp), intent(in) :: e_foldings
    !> Rain that is growing will go on for this many more such sub-steps before the host's step
    !> ends or accretion takes over. So an error counts against the rain that there will be by then.
    real(wp), intent(in) :: steps_ahead
    logical, intent(in) :: has_third_moments
    real(wp) :: error
    real(wp) :: part(size(weights))
    real(wp) :: trace, cloud, rain, cloud_path, aloft, rain_scale  ! [kg m-2]
    real(wp) :: difference_below  ! in the rain that is below a level or has landed [kg m-2]
    real(wp) :: rain_difference, number_difference  ! [kg kg-1], [kg-1]
    real(wp) :: coming  ! the rain that a layer will yet gain [kg kg-1]
    integer :: k

    trace = cover*trace_of_rain
    part = 0
    difference_below = fallen - first_fallen
    part(front) = abs(difference_below)/(trace + fallen)
    cloud_path = cover*trace_of_cloud
    aloft = 0
    do k = bottom, top, -1
      associate (qr => second(k, rain_mass), nr => second(k, rain_number))
        cloud = air(k)*second(k, cloud_mass)
        rain = air(k)*qr
        rain_difference = qr - first(k, rain_mass)
        number_difference = abs(nr - first(k, rain_number))
        cloud_path = cloud_path + cloud
        aloft = aloft + rain
        part(cloud_profile) = part(cloud_profile) + abs(cloud - air(k)*first(k, cloud_mass))
        part(rain_profile) = part(rain_profile) + air(k)*abs(rain_difference)
        difference_below = difference_below + air(k)*rain_difference
        part(front) = max(part(front), abs(difference_below)/(trace + fallen + aloft))
        part(drop_size) = part(drop_size) &
                          + rain*(number_difference/max(nr, first(k, rain_number), no_number))
        coming = steps_ahead*max(qr - start(k, rain_mass), 0.0_wp)
        part(onset) = part(onset) &
                      + cloud*(abs(rain_difference)/(qr + coming + cover*trace_in_cloud))
        part(cloud_change) = part(cloud_change) + abs(cloud - air(k)*start(k, cloud_mass))
        part(rain_change) = part(rain_change) + (rain - air(k)*start(k, rain_mass))
      end associate
    end do
    ! The more the rain may yet grow, the less of it counts as a trace: down to about a thousandth.
    rain_scale = aloft + steps_ahead*max(part(rain_change), 0.0_wp) &
                 + trace/(1 + min(e_foldings, 30.0_wp)**2)
    part(cloud_profile) = part(cloud_profile)/cloud_path
    part(rain_profile) = part(rain_profile)/rain_scale
    part(drop_size) = part(drop_size)/rain_scale
    part(onset) = (part(onset)/cloud_path)*min(e_foldings, 1.0_wp)
    part(cloud_change) = part(cloud_change)/cloud_path
    part(rain_change) = abs(part(rain_change))/rain_scale
    part = min(part, 1.0e6_wp)  ! so that nothing below overflows
    part(cloud_change:) = part(cloud_change:)*part(cloud_change:)
    error = sum(weights*part)
    if (has_third_moments) then
      error = error + third_moments_error(top, bottom, air, cover, first, second)
    end if
  end function substep_error

  !> What the third moments add to that error: the relative differences in tail and in zr, weighted
  !> by the water that each describes. The tail grows long before any rain shows.
  pure function third_moments_error(top, bottom, air, cover, first, second) result(error)
    integer, intent(in) :: top, bottom
    real(wp), intent(in) :: air(bottom), cover
    real(wp), intent(in), contiguous :: first(:, :), second(:, :)
    real(wp) :: error
    real(wp), parameter :: tail_weight = 5, zr_weight = 1  !< empirical

    error = tail_weight*mean_difference(cloud_tail, cloud_mass, trace_of_cloud) &
            + zr_weight*mean_difference(rain_reflectivity, rain_mass, trace_of_rain)
  contains
    pure function mean_difference(moment, water, trace) result(mean)
      integer, intent(in) :: moment, water
      real(wp), intent(in) :: trace  !< [kg m-2]
      real(wp) :: mean, path
      integer :: k

      mean = 0
      path = cover*trace
      do k = bottom, top, -1
        path = path + air(k)*second(k, water)
        mean = mean + air(k)*second(k, water) &
                      *relative_difference(first(k, moment), second(k, moment))
      end do
      mean = mean/path
    end function mean_difference
  end function third_moments_error

  !> Whether this column changed so little that the processes' rates at the step's start serve.
  !>
  !> The cloud's rates follow the cloud and the rain within it, and the rain's follow the size of
  !> its drops. Evaporation follows the rain and the air's deficit. Each change is relative, and is
  !> weighted by the water that it acts on.
  !>
  !> Rates from the start lag by half a step, so their error is half of that change. It may be
  !> number_tolerance times the tolerance, as in a box. For the cloud the whole change must be
  !> within the tolerance, since accretion amplifies that error.
  pure function is_slow_change(top, bottom, air, cover, tolerance, start, next, capacity) &
    result(slow)
    integer, intent(in) :: top, bottom
    real(wp), intent(in) :: air(bottom), cover, tolerance
    real(wp), intent(in), contiguous :: start(:, :), next(:, :)  !< (layer, moment)
    real(wp), intent(in), optional :: capacity(bottom)  !< of the air, if rain evaporates [kg kg-1]
    logical :: slow
    integer, parameter :: cloud = 1, rain = 2, vapour = 3
    real(wp), dimension(vapour) :: path, change  ! [kg m-2]
    real(wp) :: of_rain, of_size
    integer :: k

    path = cover*[trace_of_cloud, trace_of_rain, trace_of_cloud]
    change = 0
    do k = top, bottom
      associate (qc => start(k, cloud_mass), qr => start(k, rain_mass), nr => start(k, rain_number))
        of_rain = abs(next(k, rain_mass) - qr)/(max(next(k, rain_mass), qr) + cover*trace_in_cloud)
        of_size = relative_difference(qr*next(k, rain_number), next(k, rain_mass)*nr)
        path(cloud) = path(cloud) + air(k)*qc
        change(cloud) = change(cloud) + air(k)*(abs(next(k, cloud_mass) - qc) + qc*of_rain)
        path(rain) = path(rain) + air(k)*qr
        change(rain) = change(rain) + air(k)*(qr*of_size)
      end associate
      if (.not. present(capacity)) cycle
      associate (lost => next(k, evaporated_mass))
        path(vapour) = path(vapour) + air(k)*lost
        change(vapour) = change(vapour) + (air(k)*lost)*(of_rain + lost/max(capacity(k), no_water))
      end associate
    end do
    slow = all(change <= tolerance*[1.0_sp, 2*number_tolerance, 2*number_tolerance]*path)
  end function is_slow_change

  !> From 0 to 1, for values that are not negative.
  elemental function relative_difference(a, b) result(difference)
    real(wp), intent(in) :: a, b
    real(wp) :: difference

    difference = abs(a - b)/max(a, b, tiny(a))
  end function relative_difference

  !> Whether one sweep at the speeds of the start serves for the fall, in this column.
  !>
  !> No water may cross more than about a layer, and the column must keep most of its rain.
  !>
  !> A layer's speeds come from the water that it starts with, so they are wrong for water that
  !> falls in. The error in what leaves the layer is about (entering - leaving) C/2, where C is the
  !> Courant number of the entering water, and that must be small. A steep front of rain never takes
  !> one sweep, because it would lag a little, and the lag would add up over many short steps.
  pure function is_short_fall(top, bottom, layers, cover, dt, tolerance, fall, y) result(short)
    integer, intent(in) :: top, bottom
    type(layers_t), intent(in) :: layers
    real(wp), intent(in) :: cover, dt, tolerance  !< dt in s
    real(wp), intent(in), contiguous :: fall(:, :), y(:, :)  !< (layer, moment)
    logical :: short
    !> At a lower face, whose flux may be 1.5 times that at the layer's centre.
    real(wp), parameter :: most_courant = 1.5_wp
    real(wp), parameter :: most_error = 0.05_wp    !< as a share of what leaves a layer
    real(wp), parameter :: steep = 1.5_wp          !< at a front, what enters over what leaves
    real(wp), parameter :: most_landing = 0.1_wp   !< as a share of the rain water path
    real(wp) :: strictness  ! scales the first two limits down for a tolerance below the usual one
    real(wp) :: trace, landing, aloft  ! [kg m-2]
    integer :: k

    strictness = min(tolerance/usual_tolerance, 1.0_wp)
    trace = cover*trace_of_rain
    short = unfit_layers(fall(:, cloud_mass), y(:, cloud_mass), huge(trace)) &
            + unfit_layers(fall(:, rain_mass), y(:, rain_mass), trace/10) == 0
    if (.not. short) return
    landing = dt*fall(bottom, rain_mass)*layers%air(bottom)*y(bottom, rain_mass)
    aloft = 0
    do k = bottom, top, -1
      aloft = aloft + layers%air(k)*y(k, rain_mass)
      if (landing <= most_landing*aloft) return
    end do
    short = .false.
  contains
    !> The number of layers in which the cloud, or the rain, fails these tests.
    pure function unfit_layers(rate, water, least_front) result(unfit)
      real(wp), intent(in) :: rate(bottom), water(bottom)
      real(wp), intent(in) :: least_front  !< if less enters, it is not a front [kg m-2]
      integer :: unfit, k
      real(wp) :: entering, leaving  ! [kg m-2]
      real(wp) :: courant

      unfit = count(dt*rate(top:) > strictness*most_courant)
      if (unfit > 0) return
      do k = top + 1, bottom
        entering = (dt*rate(k - 1))*(layers%air(k - 1)*water(k - 1))
        leaving = (dt*rate(k))*(layers%air(k)*water(k))
        courant = (dt*rate(k - 1))*(layers%thickness(k - 1)*layers%per_thickness(k))
        unfit = unfit + merge(1, 0, max( &
          0.5_wp*courant*(entering - leaving) - strictness*most_error*(leaving + trace), &
          (entering - steep*leaving) - min(courant, 0.5_wp)*least_front) > 0)
      end do
    end function unfit_layers
  end function is_short_fall
end module warmrain_column_error
