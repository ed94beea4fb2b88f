!> A bulk scheme in the updraught, called as a host would call it.
!>
!> Strang's method splits each step: the scheme takes the whole step in the column as the lift
!> leaves it half-way through.
module warmrain_bulk_updraught
  use warmrain_column_step, only: column_work_t, step_columns
  use warmrain_condensation, only: condense_cells
  use warmrain_host_fields, only: before_results, before_terms, evaporated_field, has_field, &
                                  host_fields_t, layout_t, start_fields
  use warmrain_host_terms, only: broadening, droplets, nu, pressure, relative_humidity, &
                                 temperature, water
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_traits, only: traits_t
  use warmrain_updraught, only: activate, advect_drops, column_air_t, humidity_for_rain, lift_air, &
                                saturation_excess, updraught_t
  implicit none
  private
  public :: run_bulk_updraught

contains

  !> `column` holds one column's contiguous moments, the layers' thickness, and any other terms for
  !> the scheme. `condensed` and `evaporated` are sums over the layers. They and `fallen` are added
  !> to.
  pure subroutine run_bulk_updraught(scheme, updraught, dt, steps, air, column, fallen, condensed, &
                                     evaporated, status, message)
    type(scheme_t), intent(in) :: scheme
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: dt  !< [s]
    integer, intent(in) :: steps
    type(column_air_t), intent(inout) :: air
    type(host_fields_t), intent(inout) :: column
    real(dp), intent(inout) :: fallen(:)   !< of each moment, out of the last layer, per m2
    real(dp), intent(inout) :: condensed   !< less the cloud water that has evaporated [kg kg-1]
    real(dp), intent(inout) :: evaporated  !< of the rain [kg kg-1]
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(host_fields_t) :: fields
    type(column_work_t) :: work
    real(wp), allocatable, target :: term(:, :), loss(:), landed(:)
    real(dp) :: start
    integer :: step, t, m, bad_cell

    allocate (term(size(air%vapour), temperature:relative_humidity), loss(size(air%vapour)))
    allocate (landed(size(fallen)), source=0.0_wp)
    fields = column
    do t = temperature, relative_humidity
      call add_field(before_terms + t, term(:, t), fields)
    end do
    call add_field(evaporated_field, loss, fields)
    do m = 1, size(fallen)
      call add_field(before_results + m, landed(m:m), fields)
    end do
    start = air%time
    do step = 1, steps
      call lift_and_condense(scheme, updraught, start + (step - 0.5_dp)*dt, air, column, &
                             condensed, status, message)
      if (status > 0) return
      term(:, temperature) = real(air%temperature, wp)
      term(:, pressure) = real(air%pressure, wp)
      term(:, relative_humidity) = real(humidity_for_rain(air), wp)
      call step_columns(scheme, real(dt, wp), .true., fields, work, status, message, bad_cell, &
                        without_cooling=.true.)
      if (status > 0) return
      air%vapour(:) = air%vapour + real(loss, dp)
      evaporated = evaporated + sum(real(loss, dp))
      fallen = fallen + real(landed, dp)
    end do
    call lift_and_condense(scheme, updraught, start + steps*dt, air, column, condensed, status, &
                           message)
  end subroutine run_bulk_updraught

  pure subroutine lift_and_condense(scheme, updraught, time, air, column, condensed, status, &
                                    message)
    type(scheme_t), intent(in) :: scheme
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: time
    type(column_air_t), intent(inout) :: air
    type(host_fields_t), intent(inout) :: column
    real(dp), intent(inout) :: condensed
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(host_fields_t) :: fields
    type(traits_t) :: traits
    real(wp), allocatable, target :: supply(:), new(:), new_nu(:), growth(:)
    real(dp), allocatable :: excess(:), activated(:), change(:)
    real(dp) :: shift
    integer :: m, bad_cell

    call lift_air(updraught, time, air, shift)
    call start_fields(fields, [size(air%vapour)])
    do m = 1, moment_count
      if (.not. has_field(column, m)) cycle
      if (shift > 0) call advect_moment(shift, column%field(m)%value)
      call add_field(m, column%field(m)%value, fields)
    end do
    allocate (excess, source=saturation_excess(air))
    allocate (activated, mold=excess)
    call activate(excess, air%nuclei, activated)
    associate (nc => column%field(cloud_number)%value, qc => column%field(cloud_mass)%value)
      traits = scheme_traits(scheme)
      if (traits%fixed_droplet_number) nc = real(updraught%number, wp)
      ! Where no droplet is left, the air stays supersaturated.
      where (nc <= 0 .and. activated <= 0) excess = min(excess, 0.0_dp)
      allocate (supply, source=real(excess, wp))
      allocate (new, source=real(activated, wp))
      allocate (new_nu, source=[real(updraught%nu, wp)])
      allocate (growth, source=[real(updraught%broadening, wp)])
      call add_field(before_terms + water, supply, fields)
      call add_field(before_terms + droplets, new, fields)
      call add_field(before_terms + nu, new_nu, fields)
      call add_field(before_terms + broadening, growth, fields)
      allocate (change, source=-real(qc, dp))
      call condense_cells(scheme, fields, status, message, bad_cell)
      change(:) = change + real(qc, dp)
    end associate
    air%vapour(:) = air%vapour - change
    condensed = condensed + sum(change)
  end subroutine lift_and_condense

  pure subroutine advect_moment(shift, moment)
    real(dp), intent(in) :: shift
    real(wp), intent(inout) :: moment(:)
    real(dp), allocatable :: profile(:, :)

    allocate (profile, source=reshape(real(moment, dp), [1, size(moment)]))
    call advect_drops(shift, profile)
    moment = real(profile(1, :), wp)
  end subroutine advect_moment

  !> Makes field f of a column these values: one for each layer, or one for all.
  pure subroutine add_field(f, values, fields)
    integer, intent(in) :: f
    real(wp), intent(inout), target, contiguous :: values(:)
    type(host_fields_t), intent(inout) :: fields

    fields%field(f)%value => values
    fields%layout(f) = layout_t(1, [merge(1, 0, size(values) > 1), 0, 0])
  end subroutine add_field
end module warmrain_bulk_updraught
