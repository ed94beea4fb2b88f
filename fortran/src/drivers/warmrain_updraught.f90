!> The updraught's forcing, which a bulk scheme and the bin solver share: the lift, the advection
!> through fixed levels, and the water and the new droplets that condensation supplies.
!>
!> The layers are of equal thickness and run from the top down. Unless the levels are fixed, the
!> layers rise with the air, so that nothing is advected. They then start partly below the ground,
!> and fill the column when the lift ends. Rain that is below the ground has landed.
!>
!> The air's density is 1 kg m-3, so an amount per kg is also one per m3.
module warmrain_updraught
  use warmrain_bin_fall, only: let_bins_fall
  use warmrain_constants, only: drop_mass, new_droplet_radius, pi
  use warmrain_kid_sounding, only: column_top, initial_vapour, saturation_vapour, &
                                   temperature_and_pressure
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: start_air, place_layers, lift, lift_air, advect_drops, depth_below_ground
  public :: saturation_excess, activate, humidity_for_rain

  !> A smaller excess over saturation, or deficit, is rounding [kg kg-1].
  real(dp), parameter :: least_excess = 1.0e-14_dp

  type, public :: updraught_t
    real(dp) :: speed       !< at its peak [m s-1]
    real(dp) :: period      !< for which the air rises [s]
    real(dp) :: number      !< of nuclei [kg-1]
    real(dp) :: nu          !< the shape of new droplets
    real(dp) :: broadening  !< from 0 for growth by diffusion, to 1 for a shape that is kept
    logical :: fixed_levels
  end type updraught_t

  !> The air of each layer.
  type, public :: column_air_t
    real(dp) :: time = 0       !< [s]
    real(dp) :: thickness = 0  !< [m]
    real(dp), allocatable :: vapour(:)  !< [kg kg-1]
    real(dp), allocatable :: nuclei(:)  !< that are still unused [kg-1]
    real(dp), allocatable :: height(:), temperature(:), pressure(:)  !< at its centre [m], [K], [Pa]
    real(dp), allocatable :: saturation(:)  !< the vapour of saturated air [kg kg-1]
  end type column_air_t

contains

  pure subroutine start_air(updraught, layers, air)
    type(updraught_t), intent(in) :: updraught
    integer, intent(in) :: layers
    type(column_air_t), intent(out) :: air

    air%thickness = column_top/layers
    allocate (air%vapour(layers), air%height(layers), air%temperature(layers), &
              air%pressure(layers), air%saturation(layers))
    allocate (air%nuclei(layers), source=updraught%number)
    call place_layers(updraught, air)
    air%vapour(:) = initial_vapour(air%height)
  end subroutine start_air

  !> Gives the layers the heights that they have at the air's time, and the sounding there.
  pure subroutine place_layers(updraught, air)
    type(updraught_t), intent(in) :: updraught
    type(column_air_t), intent(inout) :: air
    integer :: k

    do k = 1, size(air%height)
      air%height(k) = column_top - (k - 0.5_dp)*air%thickness &
                      - depth_below_ground(updraught, air%time)
    end do
    call temperature_and_pressure(air%height, air%temperature, air%pressure)
    air%saturation(:) = saturation_vapour(air%temperature, air%pressure)
  end subroutine place_layers

  !> The integral of w = speed sin(pi t/period), which stops at t = period [m].
  elemental function lift(updraught, time) result(height)
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: time  !< [s]
    real(dp) :: height

    height = updraught%speed*updraught%period/pi*(1 - cos(pi*min(time/updraught%period, 1.0_dp)))
  end function lift

  !> Of the lowest layer's lower face [m].
  elemental function depth_below_ground(updraught, time) result(depth)
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: time  !< [s]
    real(dp) :: depth

    depth = 0
    if (.not. updraught%fixed_levels) then
      depth = lift(updraught, updraught%period) - lift(updraught, time)
    end if
  end function depth_below_ground

  !> Lifts the air until a later time. The caller must advect its drops by `shift`.
  pure subroutine lift_air(updraught, time, air, shift)
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: time  !< [s]
    type(column_air_t), intent(inout) :: air
    real(dp), intent(out) :: shift  !< of the air through the levels, in layers
    real(dp) :: rise, lost(1)

    rise = lift(updraught, time) - lift(updraught, air%time)
    air%time = time
    shift = 0
    if (rise <= 0) return
    if (updraught%fixed_levels) then
      shift = rise/air%thickness
      call advect(1, size(air%vapour), shift, [initial_vapour(0.0_dp)], air%vapour, lost)
      call advect(1, size(air%nuclei), shift, [updraught%number], air%nuclei, lost)
    else
      call place_layers(updraught, air)
    end if
  end subroutine lift_air

  !> No drops come in through the ground. Those that the advection smears as far as the top stay in
  !> the top layer.
  pure subroutine advect_drops(shift, drops)
    real(dp), intent(in) :: shift  !< in layers
    real(dp), intent(inout), contiguous :: drops(:, :)  !< (bin or moment, layer)
    real(dp), allocatable :: lost(:)

    allocate (lost(size(drops, 1)))
    call advect(size(drops, 1), size(drops, 2), shift, spread(0.0_dp, 1, size(lost)), drops, lost)
    drops(:, 1) = drops(:, 1) + lost
  end subroutine advect_drops

  !> Advects each quantity by itself, with the monotonised central limiter. That is the fall of bins
  !> in a column that is turned upside down.
  pure subroutine advect(quantities, layers, shift, at_ground, values, lost)
    integer, intent(in) :: quantities, layers
    real(dp), intent(in) :: shift, at_ground(quantities)
    real(dp), intent(inout) :: values(quantities, layers)
    real(dp), intent(out) :: lost(quantities)  !< through the top

    lost = 0
    call let_bins_fall(spread(shift, 1, quantities), at_ground, values(:, layers:1:-1), lost)
  end subroutine advect

  !> The water that must condense to bring each layer to saturation; negative in dry air [kg kg-1].
  pure function saturation_excess(air) result(excess)
    type(column_air_t), intent(in) :: air
    real(dp), allocatable :: excess(:)

    allocate (excess, source=air%vapour - air%saturation)
    where (abs(excess) < least_excess) excess = 0
  end function saturation_excess

  !> Condensed water goes first to new droplets, until the nuclei are used up.
  elemental subroutine activate(excess, nuclei, droplets)
    real(dp), intent(in) :: excess     !< [kg kg-1]
    real(dp), intent(inout) :: nuclei  !< [kg-1]
    real(dp), intent(out) :: droplets  !< [kg-1]

    droplets = min(max(excess, 0.0_dp)/drop_mass(new_droplet_radius), nuclei)
    nuclei = nuclei - droplets
  end subroutine activate

  !> The relative humidity in which each layer's rain evaporates. The part of a layer that is below
  !> the ground counts as saturated, since its rain has landed.
  pure function humidity_for_rain(air) result(humidity)
    type(column_air_t), intent(in) :: air
    real(dp), allocatable :: humidity(:)

    allocate (humidity, source=1 + min(saturation_excess(air), 0.0_dp)/air%saturation &
                               *min(max(air%height/air%thickness + 0.5_dp, 0.0_dp), 1.0_dp))
  end function humidity_for_rain
end module warmrain_updraught
