!> The error of a column's sub-step, from the difference between its two sweeps.
!>
!> The sweeps can agree by chance, as when rain thins at just the rate at which it depletes the
!> cloud. So the squares of the relative changes over the sub-step count too.
module warmrain_column_error
  use warmrain_cells, only: no_number
  use warmrain_column_equations, only: layers_t
  use warmrain_kinds, only: wp
  use warmrain_moments, only: cloud_mass, rain_mass, rain_number
  implicit none
  private
  public :: substep_error

  !> The parts of the error, each a share of some amount of water or of drops.
  integer, parameter :: cloud = 1, cloud_change = 2, rain = 3, rain_path = 4, rain_change = 5, &
                        front = 6, drop_size = 7, drop_number = 8, onset = 9
  !> tools/column_accuracy.py measures what these weights give.
  real(wp), parameter :: weights(9) = [0.6_wp, 0.4_wp, 1.0_wp, 0.6_wp, 1.0_wp, 0.2_wp, 0.4_wp, &
                                       0.4_wp, 0.5_wp]

  !> Less water within the column's cover needs no relative accuracy [kg m-2].
  real(wp), parameter :: trace_of_cloud = 1.0e-4_wp
  real(wp), parameter, public :: trace_of_rain = 1.0e-3_wp
  real(wp), parameter :: least_rain = 1.0e-8_wp  !< of rain within a cloud [kg kg-1]

contains

  !> On the scale of step_tolerance. The moments are by (layer, moment).
  pure function substep_error(layers, n, start, first, second, first_fallen, fallen, e_foldings) &
    result(error)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: start(:, :), first(:, :), second(:, :)
    real(wp), intent(in) :: first_fallen, fallen  !< rain since the host's step began [kg m-2]
    real(wp), intent(in) :: e_foldings  !< by which accretion may yet amplify the rain
    real(wp) :: error
    real(wp) :: part(size(weights)), cloud_path, aloft, drops, least, off, number_off, lc, lr
    real(wp) :: trace
    integer :: i

    trace = layers%cover*trace_of_rain
    part = 0
    part(front) = abs(fallen - first_fallen)/(trace + fallen)
    cloud_path = layers%cover*trace_of_cloud
    aloft = 0
    drops = no_number
    do i = n, 1, -1
      associate (air => layers%air(i), qr => second(i, rain_mass), nr => second(i, rain_number))
        lc = air*second(i, cloud_mass)
        lr = air*qr
        off = qr - first(i, rain_mass)
        number_off = abs(nr - first(i, rain_number))
        cloud_path = cloud_path + lc
        aloft = aloft + lr
        drops = drops + air*nr
        part(cloud) = part(cloud) + abs(lc - air*first(i, cloud_mass))
        part(cloud_change) = part(cloud_change) + abs(lc - air*start(i, cloud_mass))
        part(rain) = part(rain) + air*abs(off)
        part(rain_path) = part(rain_path) + air*off
        part(rain_change) = part(rain_change) + (lr - air*start(i, rain_mass))
        ! All the rain below a level: this sees the front of a shower, and forgives a ripple.
        part(front) = max(part(front), abs(fallen - first_fallen + part(rain_path)) &
                                       /(trace + fallen + aloft))
        part(drop_size) = part(drop_size) &
                          + lr*(number_off/max(nr, first(i, rain_number), no_number))
        part(drop_number) = part(drop_number) + air*number_off
        ! However little rain a layer has, it sets when that layer's cloud rains out.
        part(onset) = part(onset) + lc*(abs(off)/(qr + layers%cover*least_rain))
      end associate
    end do
    least = aloft + trace/(1 + min(e_foldings, 30.0_wp)**2)
    part(cloud:cloud_change) = part(cloud:cloud_change)/cloud_path
    part(rain:rain_change) = abs(part(rain:rain_change))/least
    part(drop_size) = part(drop_size)/least
    part(drop_number) = (part(drop_number)/drops)*(aloft/least)
    part(onset) = (part(onset)/cloud_path)*min(e_foldings, 1.0_wp)
    part = min(part, 1.0e6_wp)
    part([cloud_change, rain_change]) = part([cloud_change, rain_change])**2
    error = sum(weights*part)
  end function substep_error
end module warmrain_column_error
