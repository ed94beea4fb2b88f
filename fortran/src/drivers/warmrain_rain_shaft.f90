!> The rain shaft: a cloud layer in which rain falls out while it grows, for a bulk scheme and for
!> the bin solver under the same forcing.
!>
!> The layers are of equal thickness and run from the top down. All that is below the threshold
!> relaxes to a fresh cloud, and steady rain may fall in from above. Each step splits that forcing
!> from the rest by Strang's method.
module warmrain_rain_shaft
  use warmrain_bin_fall, only: let_bins_fall
  use warmrain_bin_solver, only: bin_solver_t, bin_step
  use warmrain_column_step, only: column_work_t, step_columns
  use warmrain_host_fields, only: before_results, has_field, host_fields_t
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, cloud_tail
  use warmrain_schemes, only: scheme_t
  use warmrain_status, only: fail, status_bad_shape, status_lost_accuracy
  implicit none
  private
  public :: run_bulk_shaft, run_bin_shaft

  type, public :: shaft_steps_t
    real(dp) :: dt            !< [s]
    integer :: steps
    real(dp) :: renewal_rate  !< 1/(e-folding time), or 0 for a cloud that decays [s-1]
  end type shaft_steps_t

contains

  !> `fields` are one column's, with contiguous moments.
  pure subroutine run_bulk_shaft(scheme, run, fresh, inflow, fields, work, fallen, renewed, &
                                 status, message)
    type(scheme_t), intent(in) :: scheme
    type(shaft_steps_t), intent(in) :: run
    real(wp), intent(in) :: fresh(:, :)  !< by layer: nc, qc, and tail if the scheme has it
    real(wp), intent(in) :: inflow(:)    !< of each moment, per m2 and second
    type(host_fields_t), intent(inout) :: fields
    type(column_work_t), intent(inout) :: work  !< may be kept for the run's next call
    real(wp), intent(inout) :: fallen(:)  !< of each moment, per m2
    real(wp), intent(inout) :: renewed    !< water added, summed over the layers [kg kg-1]
    !> A warning of lost accuracy stays, from an earlier step or an earlier call.
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    character(len=len(message)) :: step_message
    real(wp) :: share  ! of the cloud that is renewed in half a step
    integer :: step, half, f, step_status, bad_cell

    if (has_field(fields, cloud_tail) .and. size(fresh, 2) < 3) then
      call fail(status_bad_shape, "the fresh cloud has no tail", status, message)
      return
    end if
    share = real(1 - exp(-run%renewal_rate*run%dt/2), wp)
    do step = 1, run%steps
      do half = 1, 2
        associate (nc => fields%field(cloud_number)%value, qc => fields%field(cloud_mass)%value)
          renewed = renewed + share*sum(fresh(:, 2) - qc)
          nc = nc + share*(fresh(:, 1) - nc)
          qc = qc + share*(fresh(:, 2) - qc)
        end associate
        if (has_field(fields, cloud_tail)) then
          associate (tail => fields%field(cloud_tail)%value)
            tail = tail + share*(fresh(:, 3) - tail)
          end associate
        end if
        if (half == 2) exit
        call step_columns(scheme, real(run%dt, wp), .true., fields, work, step_status, &
                          step_message, bad_cell, inflow)
        if (step_status > 0 .or. step_status == status_lost_accuracy) then
          status = step_status
          message = step_message
        end if
        if (status > 0) return
        do f = 1, size(fallen)
          fallen(f) = fallen(f) + fields%field(before_results + f)%value(1)
        end do
      end do
    end do
  end subroutine run_bulk_shaft

  pure subroutine run_bin_shaft(solver, run, crossing_rate, fresh, above, water, fallen, renewed, &
                                status, message)
    type(bin_solver_t), intent(in) :: solver
    type(shaft_steps_t), intent(in) :: run
    real(dp), intent(in) :: crossing_rate(:)  !< each bin's speed over the thickness [s-1]
    real(dp), intent(in) :: fresh(:, :)       !< (bin below the threshold, layer) [kg m-3]
    real(dp), intent(in) :: above(:)          !< (bin) [kg m-3]
    real(dp), intent(inout) :: water(:, :)    !< (bin, layer) [kg m-3]
    real(dp), intent(inout) :: fallen(:), renewed  !< by bin, and in all [kg m-3 times layers]
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    real(dp) :: share
    integer :: step

    share = 1 - exp(-run%renewal_rate*run%dt/2)
    call let_bins_fall(crossing_rate*(run%dt/2), above, water, fallen)
    do step = 1, run%steps
      call renew(water(:size(fresh, 1), :), renewed)
      call bin_step(solver, run%dt, 1, water, status, message)
      if (status > 0) return
      call renew(water(:size(fresh, 1), :), renewed)
      call let_bins_fall(crossing_rate*merge(run%dt/2, run%dt, step == run%steps), above, water, &
                         fallen)
    end do
  contains
    pure subroutine renew(cloud, added)
      real(dp), intent(inout) :: cloud(:, :), added

      added = added + share*sum(fresh - cloud)
      cloud = cloud + share*(fresh - cloud)
    end subroutine renew
  end subroutine run_bin_shaft
end module warmrain_rain_shaft
